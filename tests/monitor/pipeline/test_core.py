import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from dsp.montage import EPOC
from dsp.samples import Samples
from monitor import analyse
from protocol.builtin import STANDARD
from tests.support.contract import check_contract
from tests.support.signals import DATA, needs_data, of_type, run_pipeline, synthetic, write_csv

N = 40 * 128
NOISE = np.random.default_rng(0).normal(size=(14, N))
TIMES = np.arange(N) / 128


def with_rows(rows, values):
    eeg = synthetic(40)
    eeg[rows] = values
    return eeg


NOT_EEG = {
    "flat": lambda: np.full((14, N), 4200.0),
    "railed": lambda: np.where(NOISE > 0, 8400.0, 0.0),
    "unworn": lambda: 4200 + 1.5 * NOISE,
    "white noise": lambda: 4200 + 20 * NOISE,
    "pink noise": lambda: 4200 + signal.lfilter([5], [1, -0.92], NOISE),
    "test tone": lambda: (
        4200 + 30 * np.sin(2 * np.pi * 10 * TIMES + np.arange(14)[:, None]) + NOISE
    ),
    "mains": lambda: 4200 + 80 * np.sin(2 * np.pi * 50 * TIMES) + NOISE,
    "bridged": lambda: synthetic(40)[:1] + 0.3 * NOISE,
    "half the head off": lambda: with_rows(slice(0, 7), 4200 + NOISE[:7]),
    "NaN": lambda: np.full((14, N), np.nan),
    "huge": lambda: NOISE * 1e300,
}


@pytest.mark.parametrize("kind", NOT_EEG)
def test_what_is_not_eeg_gets_no_label(kind):
    messages = run_pipeline(NOT_EEG[kind]())
    answers = [*of_type(messages, "classification"), *messages[-1]["classification"]]
    assert len(answers) == 41
    assert all(answer["label"] is None and answer["reason"] for answer in answers)


@pytest.mark.parametrize(
    "fault", [np.nan, 4200.0, 8400.0, 4200 + 400 * NOISE[:2]], ids=["nan", "flat", "railed", "wild"]
)
def test_two_bad_channels_cost_only_themselves_and_their_partners(fault):
    messages = run_pipeline(with_rows([1, 8], fault))
    verdicts = of_type(messages, "quality")[-1]["channels"]
    assert [site for site in EPOC if verdicts[site] != "good"] == ["F7", "P8"]
    whole = messages[-1]["indices"]["all"]
    assert whole["left_out"] == ["F7", "P7", "P8", "F8"]
    assert whole["pdbsi"] == pytest.approx(
        run_pipeline(synthetic(40))[-1]["indices"]["all"]["pdbsi"], abs=0.04
    )
    assert messages[-1]["classification"][0]["label"] == "no_stroke"


@settings(max_examples=12)
@given(st.lists(st.integers(0, 20 * 128), max_size=30))
def test_any_chunking_gives_the_same_messages(cuts):
    samples = Samples.of(synthetic(20))
    samples.gap_s[300] = 1
    assert run_pipeline(samples, STANDARD, cuts=cuts) == run_pipeline(samples, STANDARD)


def test_one_sample_at_a_time_too():
    assert run_pipeline(synthetic(6), cuts=range(768)) == run_pipeline(synthetic(6))


def test_no_window_spans_a_gap_and_nothing_old_is_given_after_it():
    samples = Samples.of(synthetic(40))
    samples.gap_s[30 * 128] = 5
    samples.eeg[:, 30 * 128 :] += 500
    messages = run_pipeline(samples)
    assert [m["usable"] for m in of_type(messages, "quality")[29:34]] == [
        True,
        False,
        False,
        True,
        True,
    ]
    assert [m["pdbsi"] for m in of_type(messages, "indices")[30:34]] == [None] * 4
    assert [m["label"] for m in of_type(messages, "classification")[29:]] == ["no_stroke"] + [
        None
    ] * 10
    assert messages[-1]["gaps"] == 1


def test_values_are_withdrawn_when_the_headset_comes_off():
    eeg = synthetic(40)
    eeg[:, 30 * 128 :] = 4200
    messages = run_pipeline(eeg)
    assert of_type(messages, "indices")[29]["pdbsi"] is not None
    assert {(m["pdbsi"], m["reason"]) for m in of_type(messages, "indices")[30:]} == {
        (None, "poor signal")
    }


@pytest.mark.parametrize("seed", range(3))
def test_the_healthy_synthetic_patient(seed):
    messages = run_pipeline(synthetic(180, STANDARD, seed=seed), STANDARD)
    summary, labels = messages[-1], [m["label"] for m in of_type(messages, "classification")]
    assert set(labels[19:]) == {"no_stroke"}
    for cue in ("eyes_open", "eyes_closed", "all"):
        assert all(5 <= place <= 95 for place in summary["indices"][cue]["percentiles"].values())
    alpha = {
        cue: summary["indices"][cue]["relative_power"]["alpha"]
        for cue in ("eyes_open", "eyes_closed")
    }
    assert alpha["eyes_closed"] > 1.5 * alpha["eyes_open"]
    assert summary["erd"]["right"]["FC5"] < -30 < summary["erd"]["right"]["FC6"]
    assert summary["erd"]["left"]["FC6"] < -30 < summary["erd"]["left"]["FC5"]


def test_a_lesion_shows_on_its_own_side():
    left, right = (
        run_pipeline(synthetic(60, lesion=side, severity="moderate"))[-1]
        for side in ("left", "right")
    )
    assert left["indices"]["all"]["dbsi"] < right["indices"]["all"]["dbsi"]
    for summary, (own, other) in ((left, ("T7", "T8")), (right, ("T8", "T7"))):
        powers = summary["spectra"]["all"]["band_power"]
        assert powers[own]["delta"] > 1.5 * powers[other]["delta"]
        assert summary["classification"][0]["label"] == "moderate_stroke"


def test_256_hz_gives_the_same_indices():
    eeg = synthetic(40)
    fast = 4200 + signal.resample(eeg - 4200, 2 * N, axis=1)
    slow, quick = (
        run_pipeline(x, sfreq=rate)[-1]["indices"]["all"] for x, rate in ((eeg, 128), (fast, 256))
    )
    assert (quick["pdbsi"], quick["dar"]) == pytest.approx((slow["pdbsi"], slow["dar"]), rel=0.03)


def test_other_montages_get_indices_but_no_reference_and_no_starter():
    sites = ("F3", "F4", "O1", "O2", "T7", "T8")
    summary = run_pipeline(synthetic(30)[[EPOC.index(site) for site in sites]], channels=sites)[-1]
    assert summary["indices"]["all"]["pdbsi"] > 0
    assert summary["indices"]["all"]["percentiles"] is None
    assert "AF3" in summary["classification"][0]["reason"]


def test_the_python_surface(tmp_path):
    messages = list(analyse(write_csv(tmp_path / "a.csv", synthetic(20)), protocol="standard"))
    check_contract(messages)
    assert messages[-1]["n_samples"] == 2560
    with pytest.raises(ValueError, match="no file"):
        analyse(tmp_path / "absent.csv")


@needs_data
def test_real_controls_are_not_lopsided_and_their_labels_are_steady():
    lines = (DATA / "rest/manifest.csv").read_text().splitlines()
    runs = [
        list(analyse(DATA / "rest" / line.split(",")[0]))
        for line in lines
        if line.endswith("control")
    ]
    assert abs(np.median([run[-1]["indices"]["all"]["dbsi"] for run in runs])) < 0.05
    labels = [[m["label"] for m in of_type(run, "classification") if m["label"]] for run in runs]
    changes = [sum(a != b for a, b in itertools.pairwise(each)) for each in labels]
    assert np.mean(changes) < 1


@needs_data
@pytest.mark.parametrize("name", ["cortex-eeglogger.csv", "openvibe-cykit-noise.csv"])
def test_real_files_without_a_head_are_never_usable(name):
    assert not any(m["usable"] for m in of_type(list(analyse(DATA / "formats" / name)), "quality"))


@pytest.mark.parametrize(("own_uv", "verdict"), [(0.3, "bridged"), (7, "noise")])
def test_sensors_are_called_bridged_only_if_they_are_nearly_alike(own_uv, verdict):
    messages = run_pipeline(3 * synthetic(40)[:1] + own_uv * NOISE, models=())
    assert set(of_type(messages, "quality")[-1]["channels"].values()) == {verdict}
