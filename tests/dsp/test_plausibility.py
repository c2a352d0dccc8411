"""The one verdict on whether a signal is EEG, and as it was."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from benchmarks.confounds import discharges, with_confound, with_stimulator
from dsp.hops import HopCutter
from dsp.montage import EPOC, Montage
from dsp.plausibility import Alarm
from dsp.samples import Samples
from dsp.stream import FeatureStream
from models.starter.lesions import add_lesion
from protocol.builtin import STANDARD
from tests.support.signals import on_the_table, seconds_in, synthetic

ONSET = 20 * 128
TIMES = np.arange(ONSET) / 128


def alarms(eeg, sfreq=128):
    """The alarm at the end of each second, by its time."""
    return {each.index + 1: each.alarm for each in seconds_in(eeg, sfreq) if each.alarm}


def changed(change):
    eeg = synthetic(40)
    eeg[:, ONSET:] = change(eeg[:, ONSET:])
    return eeg


@pytest.mark.parametrize("sfreq", [128, 250])
@pytest.mark.parametrize("period_s", [0.06, 0.53, 1, 3.99, 4])
@pytest.mark.parametrize("onset_s", [0, 10.3])
def test_a_buffer_that_repeats_is_no_eeg_within_five_seconds(sfreq, period_s, onset_s):
    eeg = resample_poly(synthetic(20) - 4200, sfreq, 128, axis=1)
    length, onset = round(period_s * sfreq), round(onset_s * sfreq)
    buffer = eeg[:, onset : onset + length]
    eeg[:, onset:] = np.tile(buffer, 400)[:, : eeg.shape[1] - onset]
    found = alarms(eeg, sfreq)
    assert min(found) > onset_s
    assert {found.get(t) for t in range(int(onset_s) + 5, 20)} == {Alarm.REPEATS}


@pytest.mark.parametrize("kind", ["pink", "white", "behind a noisy reference"])
def test_noise_is_no_eeg_within_five_seconds_and_eeg_is_again_after_it(kind):
    noise = on_the_table(20, slope=0 if kind == "white" else 0.5)
    if kind.startswith("behind"):
        noise += on_the_table(20, seed=1)[0] - 4200
    eeg = np.hstack([synthetic(10), noise, synthetic(10)])
    seconds = seconds_in(eeg)
    assert {each.alarm for each in seconds[14:30]} == {Alarm.UNCOUPLED}
    assert not any(each.clean or each.usable for each in seconds[14:30])
    assert not any(each.alarm for each in (*seconds[:10], *seconds[35:]))


@pytest.mark.parametrize(
    ("change", "within_s"),
    [
        (lambda eeg: eeg + discharges(ONSET), 8),
        (lambda eeg: eeg + discharges(ONSET) * (np.arange(14) < 7)[:, None], 8),
        (lambda eeg: eeg + 150 * np.sin(2 * np.pi * 10 * TIMES), 8),
        (lambda eeg: 8 * (eeg - 4200) + 4200, 14),
    ],
    ids=["spike-waves", "in one hemisphere", "in the alpha band", "all far larger"],
)
def test_a_lasting_gross_change_is_abnormal(change, within_s):
    found = alarms(changed(change))
    assert min(found) > 24
    assert {found.get(t) for t in range(20 + within_s, 41)} == {Alarm.ABNORMAL}


def test_discharges_are_abnormal_from_the_start_too():
    assert alarms(synthetic(20) + discharges(ONSET)).get(9) is Alarm.ABNORMAL


@pytest.mark.parametrize(
    "change",
    [
        lambda eeg: add_lesion(eeg, "bursts", "moderate_stroke", "left", np.random.default_rng(0)),
        lambda eeg: with_confound(eeg, EPOC, 128, [(0, 20)], "alpha rises", 4),
        lambda eeg: with_confound(eeg, EPOC, 128, [(0, 20)], "blinks", 2),
        lambda eeg: with_stimulator(eeg, [(0, 20)], 25, 1000),
        lambda eeg: eeg + discharges(ONSET) * (TIMES % 8 < 3),
    ],
    ids=["a lesion", "closed eyes", "blinks", "a stimulator", "short bursts"],
)
def test_what_a_usual_visit_brings_raises_no_alarm(change):
    assert alarms(changed(change)) == {}


def test_nor_does_a_patient_with_a_lesion_or_a_flat_headset():
    assert alarms(synthetic(180, STANDARD, severity="moderate")) == {}
    assert alarms(np.full((14, ONSET), 4200.0)) == {}


@pytest.mark.parametrize(("on_s", "off_s"), [(5, 1), (4, 2), (5, 3)])
def test_discharges_that_pause_are_abnormal_too(on_s, off_s):
    spike_waves = discharges(ONSET) * (TIMES % (on_s + off_s) < on_s)
    assert Alarm.ABNORMAL in alarms(changed(lambda eeg: eeg + spike_waves)).values()


def wave(hz, uv, rows=range(14)):
    return uv * np.sin(2 * np.pi * hz * TIMES) * np.isin(np.arange(14), rows)[:, None]


@pytest.mark.parametrize(
    "added",
    [wave(5, 80) + wave(30, 200), wave(10, 70), wave(2, 150, (0, 13)), wave(3, 40)],
    ids=["mostly fast", "alpha", "at two sensors", "small"],
)
def test_a_regular_wave_is_not_enough(added):
    assert Alarm.ABNORMAL not in alarms(changed(lambda eeg: eeg + added)).values()


@pytest.mark.parametrize(
    "spoil",
    [lambda eeg: eeg - eeg.mean(0), lambda eeg: np.vstack([eeg[:13], np.nan * eeg[13:]])],
    ids=["against the average", "with a missing channel"],
)
def test_a_repeat_is_found_in_any_form(spoil):
    assert alarms(spoil(np.tile(synthetic(1), 10))).get(8) is Alarm.REPEATS


def test_noise_is_no_eeg_on_four_channels_or_when_every_channel_is_bad():
    stream = FeatureStream(Montage(("F3", "F4", "O1", "O2")), EPOC)
    hops = HopCutter(128).push(Samples.of(on_the_table(10)))
    assert [stream.push(hop, None) for hop in hops][-1].alarm is Alarm.UNCOUPLED
    assert seconds_in(4200 + 3 * (on_the_table(15, slope=0) - 4200))[-1].alarm is Alarm.UNCOUPLED


def test_a_models_own_stream_goes_by_the_runs_verdict():
    stream, hops = FeatureStream(Montage(EPOC), EPOC), HopCutter(128).push(Samples.of(synthetic(5)))
    assert not [stream.push(hop, None, Alarm.ABNORMAL) for hop in hops][-1].clean


def test_a_gross_change_never_becomes_the_runs_own_level():
    eeg = synthetic(60)
    eeg[:, ONSET // 2 :] = 8 * (eeg[:, ONSET // 2 :] - 4200) + 4200
    assert alarms(eeg).get(60) is Alarm.ABNORMAL


def test_the_alarm_holds_when_one_kind_of_change_gives_way_to_the_other():
    eeg = changed(lambda eeg: eeg + np.where(TIMES < 8, discharges(ONSET), 8 * (eeg - 4200)))
    assert {alarms(eeg).get(at) for at in range(28, 41)} == {Alarm.ABNORMAL}
