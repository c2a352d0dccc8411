"""Slowing, a sensor's own noise, and what is suspected."""

import numpy as np
import pytest
from scipy import signal

from dsp.averages import Average
from dsp.indices import SIDE_INDEX
from dsp.montage import EPOC, Montage
from dsp.screening import Limits, screen
from models.starter.faults import FAULTS, add_fault
from tests.support.signals import drying, seconds_in, synthetic

MONTAGE = Montage(EPOC)
LIMITS = Limits(1.15, 1.45, 0.6)


def clean(eeg):
    return [second for second in seconds_in(eeg) if second.clean]


def profile(eeg):
    average = Average()
    for second in clean(eeg):
        average.add(second.values, second.good)
    return average.profile()


def screened(eeg):
    return screen(profile(eeg), MONTAGE, LIMITS)


def test_slowing_is_the_mean_logarithm_of_scipys_band_powers():
    seconds = [s for s in clean(synthetic(30, severity="moderate")) if s.good.all()]
    windows = np.array([s.window - s.window.mean(axis=0) for s in seconds])
    freqs, density = signal.periodogram(windows, 128, "hann", detrend=False)
    slow, fast = (density[..., (freqs >= a) & (freqs < b)].sum(-1) for a, b in ((2, 8), (8, 16)))
    average = Average()
    for second in seconds:
        average.add(second.values, second.good)
    np.testing.assert_allclose(average.profile().slowing, np.log(slow / fast).mean(0), atol=1e-6)


def test_own_power_is_what_least_squares_on_the_others_leaves():
    seconds = [s for s in clean(drying(synthetic(40), "F3")) if s.good.all()]
    spectra = np.hstack([second.spectrum[:, 4:14] for second in seconds])
    parts, average = np.hstack([spectra.real, spectra.imag]), Average()
    for second in seconds:
        average.add(second.values, second.good)
    row = EPOC.index("F3")
    others = np.delete(parts, row, axis=0)
    # Against any one of the others, so that the weights add up to one.
    residual = np.linalg.lstsq((others[1:] - others[0]).T, parts[row] - others[0])[1][0]
    assert average.profile().own_power()[0, row] == pytest.approx(
        0.5 * residual / len(seconds), rel=0.02
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_mirrored_head_gives_the_opposite_sign_and_the_mirrored_suspects(seed):
    rng = np.random.default_rng(seed)
    eeg = add_fault(synthetic(30, seed=seed, severity="minor"), list(FAULTS)[seed], rng)
    one, other = screened(eeg), screened(eeg[::-1])
    mirror = dict(zip(EPOC, EPOC[::-1], strict=True))
    assert {mirror[site]: kind for site, kind in one.suspects.items()} == other.suspects
    left, right = (each.profile.indices(MONTAGE) for each in (one, other))
    assert left[SIDE_INDEX] == pytest.approx(-right[SIDE_INDEX])
    assert left["slowing"] == pytest.approx(right["slowing"])


def test_neither_the_boards_reference_nor_a_sensors_gain_names_a_hemisphere():
    eeg = synthetic(40) - 4200
    louder = eeg.mean(axis=0) + (eeg - eeg.mean(axis=0)) * np.repeat([1.3, 1], 7)[:, None]
    usual, other_reference, other_gain = (
        profile(each).indices(MONTAGE)[SIDE_INDEX] for each in (eeg, eeg - 0.5 * eeg[5], louder)
    )
    assert other_reference == pytest.approx(usual, abs=0.03)
    assert other_gain == pytest.approx(usual, abs=0.1)


@pytest.mark.parametrize("severity", ["none", "minor", "moderate"])
@pytest.mark.parametrize("seed", range(3))
def test_a_lesion_is_not_taken_for_poor_contact(severity, seed):
    assert screened(synthetic(60, seed=seed, severity=severity)).suspects == {}


def test_drying_sensors_are_left_out_with_their_partners_while_five_pairs_remain():
    found = screened(drying(synthetic(40), "F7", "FC5"))
    assert (found.suspects, found.doubts) == (dict.fromkeys(("F7", "FC5"), "drying"), {})
    gone = {site for site, kept in zip(EPOC, found.profile.present, strict=True) if not kept}
    assert gone == {"F7", "F8", "FC5", "FC6"}


def test_beyond_that_the_mildest_stays_in_and_is_a_doubt():
    eeg = drying(drying(synthetic(40), "F7", "P8", rms_uv=30), "T7", rms_uv=18)
    found = screened(eeg)
    assert (found.doubts, found.profile.present.sum()) == ({"drying": ("T7",)}, 10)


@pytest.mark.parametrize(("kind", "site"), [("one-sided jaw", "T7"), ("pillow", "O1")])
def test_a_jaw_and_a_pillow_are_doubts_that_name_their_sites(kind, site):
    eeg = synthetic(60)
    changed = add_fault(eeg, kind, np.random.default_rng(1))
    is_left = np.ptp((changed - eeg)[EPOC.index(site)]) > 0
    # At its full size the jaw is noise to the quality rules already.
    found = screened(eeg + (changed - eeg) * (0.7 if kind.endswith("jaw") else 1))
    assert list(found.doubts) == [FAULTS[kind]]
    assert {int(each[-1]) % 2 for each in found.doubts[FAULTS[kind]]} == {is_left}


def test_a_headset_with_two_pairs_is_screened_as_far_as_it_can_be():
    sites = ("F3", "F4", "O1", "O2")
    whole, rows = profile(synthetic(20)), [EPOC.index(site) for site in sites]
    few = type(whole)(
        whole.n_windows,
        whole.density[rows],
        whole.log_bands[rows],
        whole.covariances[:, rows][:, :, rows],
        whole.coverage[rows],
        whole.present[rows],
    )
    assert screen(few, Montage(sites), LIMITS).profile.present.all()
    assert screen(few.without(np.array([1, 1, 0, 0], bool)), Montage(sites), LIMITS) is None
