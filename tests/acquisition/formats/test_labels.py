import numpy as np
import pytest

from acquisition.errors import RecordingError
from acquisition.formats.columns import ChannelError, parse_channels
from acquisition.formats.labels import site_name
from tests.support.recordings import SITES, noise, opened, warned, write_edf, write_rows

BANKS = [f"{bank}{number}" for bank in "ABC" for number in range(1, 13)]
BIPOLAR = ["Fp1-F7", "F7-T3", "EEG Fp2-F8", "F8 - T4"]


@pytest.mark.parametrize(
    "label",
    [
        "F3",
        "f3.",
        "EEG.F3",
        "EEG F3-Ref",
        "EEG F3-LE",
        "F3-AV",
        "F3_avg",
        "F3-A1",
        "F3:M2",
        "F3-A1A2",
        "F3-Cz",
        "RAW_F3",
        "IED_F3",
        "POL F3",
        "Ch3 F3",
        "3-F3",
        "F3 (mV)",
        "F3 [µV]",
        "F3_uV",
        "F3 Value",
        "EEGF3",
    ],
)
def test_one_site_in_many_spellings(label):
    assert site_name(label) == "F3"


@pytest.mark.parametrize(
    "label",
    ["CQ_AF3", "POW.AF3.Theta", "Delta_TP9", "F3 Quality", "F3_alpha", "A1", "C11", "RAW_CQ"],
)
def test_what_is_no_eeg(label):
    assert site_name(label) is None


def test_the_old_names_of_temporal_sites():
    assert [site_name(label) for label in ("T3-Ref", "t6")] == ["T7", "P8"]


@pytest.mark.parametrize(
    ("references", "warns"),
    [("AV AV AV AV", False), ("Cz Cz Cz Cz", False), ("A1 A2 A1 A2", True), ("M2 M1 M2 M1", True)],
)
def test_only_a_reference_that_differs_between_the_sides_warns(tmp_path, references, warns):
    labels = [f"{site}-{each}" for site, each in zip(SITES, references.split(), strict=True)]
    recording, _ = opened(write_edf(tmp_path / "a.edf", labels))
    assert (recording.channels, warned(recording, "own reference")) == (SITES, warns)


@pytest.mark.parametrize("channels", [None, "F3,F4,C3,C4", "Fp1-F7=Fp1,F7-T3=F7"])
def test_a_bipolar_montage_is_refused_whatever_it_is_called(tmp_path, channels):
    with pytest.raises(RecordingError, match=r"bipolar.*referential"):
        opened(write_edf(tmp_path / "a.edf", BIPOLAR), channels=channels)


@pytest.mark.parametrize(
    "labels",
    [
        BANKS,
        [f"POL {each}-AVG" for each in BANKS],
        [f"C{n}" for n in range(1, 9)],
        ["Cz", *BANKS[:24]],
    ],
)
def test_sockets_are_never_taken_for_sites(tmp_path, labels):
    with pytest.raises(RecordingError, match=r"socket numbers.*--channels"):
        opened(write_edf(tmp_path / "a.edf", labels))
    with pytest.raises(RecordingError, match="socket numbers"):
        opened(write_rows(tmp_path / "a.csv", ",".join(labels), noise(len(labels), 64)))


def test_sockets_get_their_sites_by_label(tmp_path):
    eeg = noise(len(BANKS), 256)
    path = write_edf(tmp_path / "a.edf", BANKS, eeg=eeg)
    recording, samples = opened(path, channels="c3=Fp2,A2=Cz,B12=C3")
    assert recording.channels == ("Cz", "C3", "Fp2")
    np.testing.assert_allclose(samples.eeg, eeg[[1, 23, 26]], atol=0.01)
    with pytest.raises(RecordingError, match="'Z9' is not the label"):
        opened(path, channels="Z9=Cz")


def test_a_motor_strip_is_no_bank_of_sockets(tmp_path):
    strip = ("C5", "C3", "C1", "Cz", "C2", "C4", "C6")
    assert opened(write_edf(tmp_path / "a.edf", strip))[0].channels == strip


@pytest.mark.parametrize(
    ("others", "warning"),
    [
        (["A1", "A2", "E1", "E2", "EOG Fp1"], "[A1, A2, E1, E2, EOG Fp1]"),
        (["GYROX", "CQ_F3", "Battery"], None),
        (["F3_raw", "F4-A1"], "F3_raw, F4-A1"),
        (BIPOLAR, "Bipolar"),
    ],
)
def test_other_signals_beside_the_sites(tmp_path, others, warning):
    recording, _ = opened(write_edf(tmp_path / "a.edf", [*SITES, *others]))
    assert recording.channels == SITES
    assert warned(recording, warning) if warning else not recording.warnings


def test_sites_that_could_be_channel_numbers_warn(tmp_path):
    recording, _ = opened(write_edf(tmp_path / "a.edf", [f"C{n}" for n in range(1, 7)]))
    assert warned(recording, "C1 to C6 were taken for sites")


def test_channels_may_name_just_the_eeg_columns(tmp_path):
    eeg, rows = noise(4, 64).round(2), np.arange(64)
    header = "n,Battery,ch1,ch2,ch3,ch4,AccX,AccY"
    path = write_rows(tmp_path / "a.csv", header, rows, rows * 0 + 90, eeg, eeg[:2] / 100)
    np.testing.assert_array_equal(opened(path, channels="F3,F4,-,C4")[1].eeg, eeg[[0, 1, 3]])
    with pytest.raises(RecordingError, match="the 4 from ch1 on"):
        opened(path, channels="F3,F4,C3")


@pytest.mark.parametrize("option", ["A1=Cz,F3", "A1=Cz,A2=Cz", "A1=", "=Cz", "-,-"])
def test_a_wrong_channels_flag(option):
    with pytest.raises(ChannelError, match="--channels"):
        parse_channels(option)
