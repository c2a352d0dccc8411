"""The slower hemisphere and its doubts, through the whole pipeline."""

import numpy as np
import pytest
from scipy.signal import lfilter, welch

from benchmarks.confounds import with_confound
from dsp.indices import BANDS, shared_asymmetry
from dsp.montage import EPOC, Montage
from models.classifier import IN_DOUBT, TOO_FAINT
from models.runtime import Model
from monitor.messages.public import Quality
from monitor.run.contact_check import ContactCheck
from protocol.builtin import STANDARD
from tests.support.signals import (
    ROOT,
    drying,
    of_type,
    on_a_pillow,
    pipeline_results,
    run_pipeline,
    stored,
    synthetic,
)


def whole(messages):
    return messages[-1]["indices"]["all"]


@pytest.mark.parametrize(
    ("severity", "side"), [("minor", "left"), ("moderate", "right"), ("none", None)]
)
def test_the_lesions_hemisphere_is_named_live_and_in_the_summary(severity, side):
    messages = run_pipeline(synthetic(70, lesion=side or "left", severity=severity))
    live = of_type(messages, "indices")
    assert {each["slower_side"] for each in live if each["clean_s"] < 15} == {None}
    for each in (live[-1], whole(messages)):
        assert (each["slower_side"], each["doubts"]) == (side, [])
        assert side is None or (each["slowing_asymmetry"] < 0) == (side == "left")


def test_drying_sensors_are_told_and_left_out_and_a_lesion_still_shows():
    messages = run_pipeline(drying(synthetic(60), "F7", "FC5"))
    assert of_type(messages, "quality")[-1]["suspects"] == {"F7": "drying", "FC5": "drying"}
    assert set(whole(messages)["left_out"]) == {"F7", "F8", "FC5", "FC6"}
    assert whole(messages)["percentiles"]["pdbsi"] < 95
    assert messages[-1]["classification"][0]["label"] == "no_stroke"
    ill = run_pipeline(drying(synthetic(60, lesion="right", severity="moderate"), "F7"))
    assert (whole(ill)["slower_side"], whole(ill)["left_out"]) == ("right", ["F7", "F8"])


def test_a_sensor_that_dries_and_is_wetted_is_told_only_meanwhile():
    eeg = synthetic(90)
    drying(eeg[:, 30 * 128 : 60 * 128], "T8", rms_uv=30)
    told = [m["t"] for m in of_type(run_pipeline(eeg), "quality") if "T8" in m["suspects"]]
    assert 30 < told[0] < 42
    assert 60 < told[-1] < 80


def test_under_doubt_no_hemisphere_is_named_and_only_released_models_answer():
    released = Model(str(ROOT / "tests/stored/v1/model.onnx"))
    messages = run_pipeline(on_a_pillow(synthetic(60)), models=(Model("starter"), released))
    last, summary = of_type(messages, "indices")[-1], messages[-1]
    for each in (last, whole(messages)):
        assert (each["slower_side"], "pillow" in each["doubts"][0]) == (None, True)
    assert "pressure" in of_type(messages, "quality")[-1]["suspects"].values()
    for ours, theirs in (of_type(messages, "classification")[-2:], summary["classification"]):
        assert (ours["label"], ours["reason"], bool(theirs["label"])) == (None, IN_DOUBT, True)


def test_the_eyes_move_the_slowing_far_less_than_dar():
    eeg = synthetic(120)
    spans = [(at, at + 2) for at in range(5, 115, 10)]
    still, blinking = (
        whole(run_pipeline(each)) for each in (eeg, with_confound(eeg, EPOC, 128, spans, "blinks"))
    )
    assert 0 < blinking["slowing"] - still["slowing"] < 0.3 * np.log(blinking["dar"] / still["dar"])


def test_other_sites_get_the_index_but_no_hemisphere():
    sites = ("F3", "F4", "T7", "T8", "O1", "O2")
    eeg = synthetic(40, severity="moderate")[[EPOC.index(site) for site in sites]]
    messages = run_pipeline(eeg, channels=sites)
    assert whole(messages)["slowing_asymmetry"] < -0.5
    assert (whole(messages)["slower_side"], messages[-1]["reference"]) == (None, None)


@pytest.mark.parametrize(("sites", "passes"), [((), True), (("P7",), False), (("F3", "F7"), False)])
def test_the_contact_check_waits_for_a_drying_sensor(sites, passes):
    results, check = pipeline_results(drying(synthetic(20), *sites)), ContactCheck()
    seconds = [each.message for each in results if isinstance(each.message, Quality)]
    assert any(check.passes(each) for each in seconds) == passes


def test_band_asymmetry_is_the_mean_log_ratio_of_welchs_band_powers():
    rng = np.random.default_rng(0)
    eeg = 0.6 * rng.normal(size=(14, 30)) @ lfilter([1], [1, -0.9], rng.normal(size=(30, 62 * 128)))
    eeg[7:] = lfilter([0.8], [1, -0.4], eeg[7:])
    freqs, density = welch(eeg - eeg.mean(axis=0), 128, nperseg=256)
    messages = run_pipeline(eeg, models=())
    assert whole(messages)["left_out"] == []
    for band, (low, high) in BANDS.items():
        power = density[:, (freqs >= low) & (freqs < high)].sum(axis=1)
        expected = np.log(power[:6:-1] / power[:7]).mean()
        for each in (of_type(messages, "indices")[-1], whole(messages)):
            assert each["band_asymmetry"][band] == pytest.approx(expected, abs=0.03)
    assert whole(messages)["percentiles"]["band_asymmetry_delta"] > 95
    assert of_type(messages, "indices")[0]["band_asymmetry"] is None


@pytest.mark.parametrize("n_pairs", [2, 3, 4, 5, 7])
def test_two_sensors_never_make_a_side(n_pairs):
    montage = Montage(EPOC[:n_pairs] + EPOC[-n_pairs:])
    for rows in (montage.left, montage.right):
        slowing = np.zeros(len(montage))
        slowing[rows[:2]] = 5
        assert shared_asymmetry(slowing, montage) == 0
        slowing[rows] = 1
        assert shared_asymmetry(slowing, montage) == (n_pairs > 2) * (-1) ** (rows is montage.left)


def test_a_stroke_label_needs_a_side_and_released_models_still_answer():
    released = Model(str(ROOT / "tests/stored/v2-faint/model-1.onnx"))
    eeg = stored(ROOT / "tests/stored/v2-faint")
    messages = run_pipeline(eeg, models=(Model("starter"), released))
    for ours, theirs in (of_type(messages, "classification")[-2:], messages[-1]["classification"]):
        assert (ours["label"], ours["probabilities"], ours["reason"]) == (None, None, TOO_FAINT)
        assert theirs["label"] == "minor_stroke"


@pytest.mark.parametrize("seed", [3, 4])
def test_no_stroke_label_stands_beside_indices_that_name_no_side(seed):
    messages = run_pipeline(synthetic(180, STANDARD, severity="minor", seed=seed), STANDARD)
    seconds = zip(of_type(messages, "indices"), of_type(messages, "classification"), strict=True)
    labels = {
        own["label"] for each, own in seconds if each["clean_s"] >= 15 and not each["slower_side"]
    }
    assert labels <= {None, "no_stroke"}


def test_a_stroke_label_stands_while_the_indices_begin_again_with_the_eyes():
    messages = run_pipeline(synthetic(128, STANDARD, severity="moderate"), STANDARD)
    assert of_type(messages, "indices")[-1]["slower_side"] is None
    assert of_type(messages, "classification")[-1]["label"] == "moderate_stroke"
