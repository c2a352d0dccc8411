import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.errors import RecordingError
from acquisition.formats.gaps import GapFinder
from dsp.samples import Samples
from tests.support.recordings import SITES, noise, opened, warned, write_edf, write_rows

NAMES, ROWS = ",".join(SITES), np.arange(2048)
EEG = noise(4, len(ROWS)).round(2)


def of_day(seconds, date=""):
    return [f"{date}12:{int(t) // 60:02}:{t % 60:06.3f}" for t in seconds]


CLOCKS = {
    "Time (seconds)": lambda t: t.round(5),
    "time_ms": lambda t: (1000 * t).round(),
    "t": lambda t: t,
    "Time": of_day,
    "TimeStamp": lambda t: of_day(t, "2020-01-01 "),
    "Date/Time": lambda t: of_day(t, "01/02/2020 "),
    "timestamps": lambda t: (1.6e9 + t).round(3),
    "unix_time": lambda t: np.floor(1.6e9 + 0.3 + t),
    "timestamp": lambda t: np.where(ROWS % 500 == 7, "", t.astype(str)),
    "received": lambda t: 1.6e9 + np.ceil(t / t[12]) * t[12] + ROWS % 12 * 1e-5,
}


def test_a_time_that_counts_by_one_is_no_clock_and_the_warning_says_what_it_may_be(tmp_path):
    recording, _ = opened(write_rows(tmp_path / "a.csv", f"Time,{NAMES}", ROWS, EEG))
    assert recording.sfreq == 128
    assert "--rate 1000" in recording.warnings[-1]


@pytest.mark.parametrize("sfreq", [250, 256, 500])
@pytest.mark.parametrize("label", CLOCKS)
def test_the_rate_comes_from_any_clock(tmp_path, label, sfreq):
    path = write_rows(tmp_path / "a.csv", f"{label},{NAMES}", CLOCKS[label](ROWS / sfreq), EEG)
    recording, samples = opened(path)
    assert (recording.sfreq, samples.gap_s.any()) == (sfreq, False)


@pytest.mark.parametrize(
    "title",
    [
        "# fs = 200\n",
        "fs: 200\n",
        "Patient: FS, 67 years\nSample: 101\nsrate=200\n",
        "# Sampling rate 200 Hz\n",
        "Sampling Frequency (Hz),200\n",
        "%Sample Rate = 200.0 Hz\n",
    ],
)
def test_a_rate_in_the_title(tmp_path, title):
    recording, _ = opened(write_rows(tmp_path / "a.csv", NAMES, EEG, title=title))
    assert (recording.sfreq, recording.warnings) == (200, [])


def test_a_rate_in_a_column_or_a_sidecar(tmp_path):
    path = write_rows(tmp_path / "a.csv", f"{NAMES},Sampling Rate", EEG, np.where(ROWS, "", "512"))
    assert opened(path)[0].sfreq == 512
    (tmp_path / "b.json").write_text(json.dumps({"SamplingFrequency": 300}))
    assert opened(write_rows(tmp_path / "b.csv", NAMES, EEG))[0].sfreq == 300


def test_a_loss_behind_a_missing_timestamp(tmp_path):
    stamps = np.where(ROWS == 900, "", (ROWS / 256 + (ROWS > 900)).astype(str))
    _, samples = opened(write_rows(tmp_path / "a.csv", f"time,{NAMES}", stamps, EEG))
    assert (np.flatnonzero(samples.gap_s).tolist(), samples.gap_s.sum()) == ([901], 1)


COUNTERS = {
    "EPOC": lambda n: n % 128,
    "older EPOC": lambda n: n % 129,
    "from one": lambda n: n % 250 + 1,
    "Cyton with Daisy": lambda n: (2 * n + 1) % 256,
    "Ganglion": lambda n: np.where(n % 201, (n % 201 + 1) // 2 + 100, 0),
    "Muse": lambda n: (65_500 + n // 12) % 65_536,
}


@given(st.sampled_from(sorted(COUNTERS)), st.integers(25, 150), st.integers(1, 300))
def test_every_way_of_counting_shows_a_loss_and_no_wrap(kind, packet, block):
    lost = range(12 * packet, 12 * packet + 24)
    samples = Samples.of(np.zeros((1, len(ROWS) - len(lost))))
    samples.counter[:] = COUNTERS[kind](np.delete(ROWS, lost))
    finder = GapFinder(250)
    for start in range(0, len(samples), block):
        finder.mark(samples[start : start + block])
    assert np.flatnonzero(samples.gap_s).tolist() == [lost.start]
    if kind != "Ganglion" and samples.counter[lost.start] > samples.counter[lost.start - 1]:
        assert samples.gap_s.sum() == pytest.approx(24 / 250)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("F3 (mV),F4 (mV),C3 (mV),C4 (mV)", 1e-3),
        ("F3[V],F4[V],C3[V],C4[V]", 1e-6),
        (f"{NAMES}\nmV,mV,mV,mV", 1e-3),
        (f"Units: millivolts\n{NAMES}", 1e-3),
        ("F3 (µV),F4 (µV),C3 (µV),C4 (µV)", 1),
    ],
)
def test_a_stated_unit_is_used(tmp_path, header, factor):
    recording, samples = opened(write_rows(tmp_path / "a.csv", header, EEG * factor), rate=128)
    np.testing.assert_allclose(samples.eeg, EEG, atol=1e-6)
    assert recording.warnings == []


def test_an_impossible_unit_is_not_used_and_a_missing_one_is_not_guessed(tmp_path):
    recording, samples = opened(write_edf(tmp_path / "a.edf", eeg=EEG, unit="V"))
    np.testing.assert_allclose(samples.eeg, EEG, atol=0.01)
    assert warned(recording, "too large")
    recording, samples = opened(write_rows(tmp_path / "a.csv", NAMES, EEG / 1000))
    np.testing.assert_allclose(samples.eeg, EEG / 1000)
    assert warned(recording, "too small", "(mV)")


def test_a_digital_maximum_that_cannot_be(tmp_path):
    content = bytearray(write_edf(tmp_path / "a.edf").read_bytes())
    at = 256 + int(content[252:256]) * 128 + 8  # the second signal's
    content[at : at + 8] = b"1520000 "
    (tmp_path / "a.edf").write_bytes(content)
    assert warned(opened(tmp_path / "a.edf")[0], "digital maximum", "for F4,")


def test_cykit_rows_are_not_interpolated_and_its_motion_rows_are_no_eeg(tmp_path):
    labels = f"COUNTER INTERPOLATED {' '.join(SITES)} GYROX MARKER CQ_F3"
    title = f"title: x, sampling:128, labels:{labels}, chan:9\n"
    path = write_rows(tmp_path / "a.csv", "", ROWS % 128, ROWS * 0 + 16, EEG, ROWS * 0, title=title)
    path.write_text(path.read_text().replace("\n5,16,", "\n99,32,1,2,3,4,0\n5,16,"))
    recording, samples = opened(path)
    np.testing.assert_array_equal(samples.eeg, EEG)
    assert (recording.format, samples.interpolated.any(), samples.gap_s.any()) == (
        "cykit-csv",
        0,
        0,
    )


def write_mind_monitor(path, sfreq):
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,HeadBandOn,Elements"
    return write_rows(
        path, header, of_day(ROWS / sfreq, "2020-01-01 "), ROWS * 0.0, EEG, ROWS * 0 + 1
    )


def test_mind_monitor_with_its_notices_and_markers(tmp_path):
    lines = write_mind_monitor(tmp_path / "a.csv", 256).read_text().split("\n")
    for at, element in (
        (513, "/Marker/1"),
        (40, "/muse/elements/blink"),
        (1, "/muse/event/connected"),
    ):
        lines.insert(at, f"{lines[at][:23]},,,,,,,{element}")
    (tmp_path / "a.csv").write_text("\n".join(lines))
    recording, samples = opened(tmp_path / "a.csv", cues="1=eyes_closed")
    np.testing.assert_array_equal(samples.eeg, EEG)
    assert (recording.sfreq, recording.protocol.cues[0].onset_s) == (256, 2)


def test_one_row_a_second_is_not_raw_eeg(tmp_path):
    with pytest.raises(RecordingError, match="not raw EEG"):
        opened(write_mind_monitor(tmp_path / "a.csv", 1))


@pytest.mark.parametrize(
    ("title", "header", "n_other"),
    [
        ("%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n", "", 3),
        (
            "%OpenBCI Raw EXG Data\n",
            "Sample Index,EXG Channel 0,EXG Channel 1,EXG Channel 2,EXG Channel 3,Other,Timestamp",
            1,
        ),
        ("", "", 9),
    ],
    ids=["older", "newer", "through BrainFlow"],
)
def test_openbci_with_a_loss(tmp_path, title, header, n_other):
    sent = ROWS + 30 * (ROWS >= 700)
    stamps = of_day(sent / 200) if "EEG" in title else (1.6e9 + sent / 200).round(3)
    other = np.zeros((n_other, len(ROWS)))
    path = write_rows(tmp_path / "a.txt", header, sent % 256, EEG, other, stamps, title=title)
    with pytest.raises(RecordingError, match=r"OpenBCI.*4 channels"):
        opened(path)
    recording, samples = opened(path, channels=NAMES)
    np.testing.assert_array_equal(samples.eeg, EEG)
    assert (recording.sfreq, np.flatnonzero(samples.gap_s).tolist()) == (200, [700])


def test_a_last_column_without_a_name_that_starts_late(tmp_path):
    lines = write_rows(tmp_path / "a.csv", NAMES, EEG).read_text().splitlines()
    lines[13:] = [f"{line},{3 if n == 500 else 0}" for n, line in enumerate(lines[13:])]
    (tmp_path / "a.csv").write_text("\n".join([*lines, ""]))
    recording, samples = opened(tmp_path / "a.csv")
    np.testing.assert_array_equal(samples.eeg, EEG)
    assert warned(recording, "left out", "[3]")
