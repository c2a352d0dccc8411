"""The incremental features against whole-array scipy and PyWavelets."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from dsp.averages import Average, RollingAverage
from dsp.hops import HopCutter
from dsp.indices import compute_indices, erd_percent
from dsp.montage import EPOC, Montage, MontageError
from dsp.samples import Samples
from dsp.spectra import FREQS
from dsp.wavelets import LEAF_BANDS
from tests.support.signals import seconds_in, synthetic

SOS = np.vstack(
    [signal.butter(4, 1, "high", fs=128, output="sos"), signal.butter(8, 40, fs=128, output="sos")]
)


@pytest.fixture(scope="module")
def both():
    """Our seconds, and the same signal filtered at once and average-referenced."""
    eeg = synthetic(12, seed=3)
    state = signal.sosfilt_zi(SOS)[:, None] * eeg[None, :, :1]
    filtered = signal.sosfilt(SOS, eeg, zi=state)[0]
    seconds = seconds_in(eeg)[1:]
    assert all(second.good.all() for second in seconds)
    return seconds, filtered - filtered.mean(axis=0)


def test_filter_matches_scipy(both):
    seconds, whole = both
    np.testing.assert_allclose(np.hstack([s.signal for s in seconds]), whole[:, 128:], atol=1e-6)


def test_mean_spectrum_matches_welch(both):
    seconds, whole = both
    average = Average()
    for second in seconds:
        average.add(second.power, second.good)
    _, expected = signal.welch(whole, 128, "hann", 256, 128, detrend=False)
    np.testing.assert_allclose(average.mean()[:, 1:], expected[:, 1 : len(FREQS)], rtol=1e-6)


def test_packet_matches_pywavelets(both):
    seconds, whole = both
    for second in seconds:
        tree = pywt.WaveletPacket(whole[3, 128 * second.index :][:128], "sym2", "periodization", 6)
        expected = [leaf.data for leaf in tree.get_level(6, "freq")]
        np.testing.assert_allclose(second.packet[3], expected, atol=1e-6)


def test_band_energy_matches_pywavelets_on_the_good_channels(both):
    seconds, whole = both
    second = replace(seconds[4], good=np.arange(14) % 13 > 0)
    end = 128 * (second.index + 1)
    shifted = np.vstack([whole[1:13, end - back - 128 : end - back] for back in (0, 32, 64, 96)])
    tree = pywt.WaveletPacket(shifted, "sym2", "periodization", 6, axis=-1)
    by_leaf = [np.sum(leaf.data**2) for leaf in tree.get_level(6, "freq")]
    expected = [sum(by_leaf[first - 1 : last]) for first, last in LEAF_BANDS.values()]
    np.testing.assert_allclose(second.band_energy(), expected, rtol=1e-6)


def test_frames_match_a_padded_fft(both):
    seconds, whole = both
    frame = whole[:, 128 * (seconds[4].index + 1) - 64 :][:, :64] * signal.get_window("hann", 64)
    np.testing.assert_allclose(
        seconds[4].frames[-1], np.abs(np.fft.rfft(frame, 128))[:, 1:15], atol=1e-5
    )


def test_the_dc_level_does_not_ring():
    assert np.abs(seconds_in(np.full((14, 256), 4200.0))[0].window).max() < 1e-6


@pytest.mark.parametrize("sfreq", [160, 250, 256, 500])
def test_resampling_keeps_the_band_and_drops_what_would_fold(sfreq):
    times = np.arange(10 * sfreq) / sfreq
    tones = 4200 + 50 * np.sin(2 * np.pi * np.array([[10], [min(0.49 * sfreq, 110)]]) * times)
    out = np.hstack([hop.eeg for hop in HopCutter(sfreq).push(Samples.of(tones))])
    assert out.shape == (2, 1280)
    assert out[0, 128:].std() == pytest.approx(50 / np.sqrt(2), rel=0.01)
    assert out[1, 128:].std() < (0.1 if sfreq > 200 else 3)


@given(st.sampled_from([128, 250, 256]), st.lists(st.integers(0, 700), max_size=12))
def test_hops_do_not_depend_on_chunking(sfreq, cuts):
    samples = Samples.of(np.random.default_rng(0).normal(size=(3, 700)))
    before, cutter, edges = samples.table.copy(), HopCutter(sfreq), [0, *sorted(cuts), 700]
    pieces = [hop for a, b in itertools.pairwise(edges) for hop in cutter.push(samples[a:b])]
    whole = HopCutter(sfreq).push(samples)
    assert [(hop.end, hop.eeg.tolist()) for hop in pieces] == [
        (hop.end, hop.eeg.tolist()) for hop in whole
    ]
    assert np.array_equal(samples.table, before)


def test_rolling_average_forgets():
    seconds, rolling = seconds_in(synthetic(12, seed=3)), RollingAverage(4)
    for second in seconds:
        rolling.advance(second, second.power)
    np.testing.assert_allclose(rolling.mean(), np.mean([s.power for s in seconds[-4:]], axis=0))


def test_indices_of_a_known_spectrum():
    montage, density = Montage(EPOC), np.ones((14, len(FREQS)))
    density[montage.right] = 3
    found = compute_indices(density, montage)
    assert (found.pdbsi, found.rbsi, found.dbsi) == pytest.approx((0.5, 0.5, 0.5))
    assert (found.dar, found.dtabr) == pytest.approx((3 / 5, 7 / 22))
    assert compute_indices(density[::-1], montage).dbsi == pytest.approx(-0.5)
    assert erd_percent(np.array(3.0), np.array(4.0)) == -25
    density[:3] = np.nan
    assert compute_indices(density, montage) is None


def test_one_pair_is_too_few():
    with pytest.raises(MontageError, match="pairs"):
        Montage(["F3", "F4", "Cz"])
