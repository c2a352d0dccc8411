"""What a file holds is used or named, and where it contradicts itself, that is said."""

import numpy as np
import pybv
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.errors import RecordingError
from acquisition.formats.columns import ORDERS
from acquisition.formats.cues.vocabulary import Codes, CueError
from acquisition.formats.gaps import GapFinder
from dsp.samples import Samples
from tests.support.recordings import (
    SITES,
    cues_in,
    noise,
    opened,
    warned,
    write_edf,
    write_rows,
    write_xdf,
    xdf_stream,
)

N = 1280
EEG, ROWS, HEADER = noise(4, N).round(2), np.arange(N), ",".join(SITES)
TIMES = 500 + ROWS / 128
LEFT, RIGHT = "imagine_left", "imagine_right"


def onsets(recording):
    return [each[:2] for each in cues_in(recording)]


def gaps(signal):
    return np.flatnonzero(signal.gap_s).tolist()


def xdf(tmp_path, *others):
    return write_xdf(tmp_path / "a.xdf", xdf_stream(1, EEG.T, TIMES, labels=SITES), *others)


def markers(rows, times, number=2, **more):
    return xdf_stream(number, rows, times, **{"kind": "Markers", "rate": 0, **more})


@pytest.mark.parametrize(("n_others", "channels"), [(8, "F3,F4,C3,C4"), (1, "-,F3,F4,C3,C4,-,-,-")])
def test_brainflows_last_column_holds_its_markers(tmp_path, n_others, channels):
    columns = (ROWS % 256, EEG, np.zeros((n_others, N)), 1.6e9 + TIMES, (ROWS == 256) * 7)
    path = write_rows(tmp_path / "a.csv", "", *columns)
    assert warned(opened(path, channels=channels)[0], "[7]")
    assert onsets(opened(path, channels=channels, cues="7=left:2")[0]) == [(LEFT, 2)]


def test_a_marker_repeats_unless_its_stream_keeps_its_rate(tmp_path):
    sparse = markers([["left"]] * 2, [501, 505], rate=1000)
    assert onsets(opened(xdf(tmp_path, sparse), cues="left=left:2")[0]) == [(LEFT, 1), (LEFT, 5)]
    steady = markers([["left"]] * 60, 501 + np.arange(60) / 10, rate=100)
    assert onsets(opened(xdf(tmp_path, steady), cues="left=left:2")[0]) == [(LEFT, 1)]


def test_each_marker_stream_may_be_on_another_clock(tmp_path):
    path = xdf(tmp_path, markers([["left"]], [400]), markers([["right"]], [503], 3))
    recording, _ = opened(path)
    assert (onsets(recording), warned(recording, "another clock", "left")) == ([(RIGHT, 3)], True)


def test_a_cue_before_the_signal_is_named(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n-9\t4\tleft\n")
    assert warned(opened(write_edf(tmp_path / "a.edf"))[0], "before the signal", LEFT)


def test_other_channels_and_streams_are_named_and_the_users_codes_choose(tmp_path):
    motion = xdf_stream(3, EEG.T, TIMES, name="Motion", kind="Accelerometer")
    recording, _ = opened(xdf(tmp_path, markers([["1", "right"]], [502]), motion))
    assert onsets(opened(recording.path, cues="1=left")[0]) == [(LEFT, 2)]
    assert onsets(recording) == [(RIGHT, 2)]
    assert (warned(recording, "Further", "[1]"), warned(recording, "[Motion]")) == (True, True)


def test_an_xdf_that_ends_in_zeros_and_names_its_channels_otherwise(tmp_path):
    path = write_xdf(
        tmp_path / "a.xdf",
        markers([["left"]], [501]),
        xdf_stream(1, EEG.T, TIMES, labels=SITES)
        .replace(b"<label>", b"<name >")
        .replace(b"</label>", b"</name >"),
    )
    path.write_bytes(path.read_bytes()[:-700] + bytes(4000))
    recording, signal = opened(path)
    assert (recording.channels, len(signal), onsets(recording)) == (SITES, N, [(LEFT, 1)])
    assert warned(recording, "cut off")


def test_brainvision_files_that_were_renamed_copied_or_lost(tmp_path):
    events = [{"onset": 128, "description": 1}]
    pybv.write_brainvision(
        data=EEG / 1e6,
        sfreq=128,
        ch_names=list(SITES),
        fname_base="a",
        folder_out=tmp_path,
        events=events,
    )
    for path in list(tmp_path.iterdir()):
        path.with_stem("b").write_bytes(path.read_bytes())
    assert warned(opened(tmp_path / "b.vhdr")[0], "[a.eeg], which was used")
    (tmp_path / "a.vmrk").unlink()
    assert warned(opened(tmp_path / "a.vhdr")[0], "[a.vmrk] is missing")
    (tmp_path / "a.eeg").unlink()
    assert onsets(opened(tmp_path / "b.vhdr", cues="S1=left")[0]) == [(LEFT, 1)]


@pytest.mark.parametrize("name", ["a(1)_intervalMarker.csv", "a_intervalMarker (2).csv"])
def test_a_second_exports_markers_and_emotivs_name_for_open_eyes(tmp_path, name):
    path = write_rows(tmp_path / "a.md.csv", HEADER, EEG)
    (tmp_path / "ab_intervalMarker.csv").write_text("latency,duration,type\n5,3,right\n")
    assert not cues_in(opened(path)[0])
    (tmp_path / name).write_text("latency,duration,type\n1,3,eyesopen_element_pre\n")
    recording, _ = opened(path)
    assert (cues_in(recording), warned(recording, name)) == ([("eyes_open", 1, 3)], True)
    write_rows(tmp_path / f"a.md{' (2)' if '2' in name else '(1)'}.csv", HEADER, EEG)
    assert not cues_in(opened(path)[0])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Time:128Hz,Epoch", ((ROWS / 128 + ROWS // 256 * 1.3).round(2), ROWS // 256)),
        ("time (ms),epoch", (ROWS % 256 / 0.128 - 200, ROWS // 256)),
        ("time", (ROWS % 256 / 128,)),
        ("time", ((2 + ROWS % 256 / 128).round(4),)),
        ("epoch", (ROWS // 256,)),
    ],
)
def test_the_seams_between_epochs_are_gaps(tmp_path, header, columns):
    recording, signal = opened(write_rows(tmp_path / "a.csv", f"{header},{HEADER}", *columns, EEG))
    assert (recording.sfreq, gaps(signal)) == (128, [256, 512, 768, 1024])


def test_epochs_whose_time_goes_on_have_none(tmp_path):
    path = write_rows(tmp_path / "a.csv", f"Time:128Hz,Epoch,{HEADER}", ROWS / 128, ROWS // 32, EEG)
    assert gaps(opened(path)[1]) == []
    assert gaps(opened(write_rows(path, f"epoch,{HEADER}", ROWS / 128, EEG))[1]) == []


def test_a_sender_that_starts_its_count_anew_leaves_a_gap():
    samples = Samples.of(EEG)
    samples.counter[:] = ROWS % 999
    GapFinder(128).mark(samples)
    assert gaps(samples) == [999]


def test_band_powers_beside_unnamed_eeg_are_passed_over(tmp_path):
    path = write_rows(tmp_path / "a.csv", "ch1,ch2,ch3,ch4,alpha,beta", EEG, EEG[:2])
    assert opened(path, channels="F3,F4,C3,C4,-,-")[0].channels == SITES


@pytest.mark.parametrize(
    "counter", [ROWS % 25, (ROWS // 2 + 1900) % 2048, 100 + (ROWS // 2 + 50) % 100]
)
def test_a_counter_may_have_any_period_and_still_shows_a_loss(counter):
    samples = Samples.of(EEG[:, :-6])
    samples.counter[:] = np.delete(counter, range(1010, 1016))
    GapFinder(128).mark(samples)
    assert gaps(samples) == [1010]


@pytest.mark.parametrize(
    "title",
    ["rate..= 1\nsamplerate..= 250.0\nchannels= 4\na= 1\nb= 2\n", "fs,250\nage,61\nrun,2\nday,3\n"],
)
def test_title_lines_with_numbers_are_no_samples(tmp_path, title):
    recording, signal = opened(write_rows(tmp_path / "a.csv", HEADER, EEG, title=title))
    assert (recording.sfreq, len(signal)) == (250, N)


def test_band_powers_are_refused_as_such(tmp_path):
    with pytest.raises(RecordingError, match="no raw EEG"):
        opened(write_rows(tmp_path / "a.csv", "Delta,Theta,Alpha,Beta", EEG))


def cykit(tmp_path, counter, kind, n_zeros):
    labels = f"COUNTER INTERPOLATED {' '.join(ORDERS['cykit'])} GYROX GYROY CQ_F3"
    eeg = (4000 + 100 * np.arange(14)[:, None] + noise(14, N)).round(1)
    columns = (
        counter,
        *([np.full(N, kind)] if kind is not None else []),
        eeg,
        np.zeros((n_zeros, N)),
    )
    title = f"title: a, sampling:128, labels:{labels}, chan:19, units:emotiv\n"
    return opened(write_rows(tmp_path / "a.csv", "", *columns, title=title))


@pytest.mark.parametrize(
    ("counter", "kind", "n_zeros", "rate"),
    [
        (ROWS % 256, 16, 2, 256),
        (ROWS % 128, 16, 4, 128),
        (np.where(ROWS % 129 == 128, 240, ROWS % 129), None, 0, 128),
        (ROWS % 129, None, 4, 128),
    ],
)
def test_cykits_layouts_and_its_true_rate(tmp_path, counter, kind, n_zeros, rate):
    recording, signal = cykit(tmp_path, counter, kind, n_zeros)
    assert (recording.sfreq, recording.channels, gaps(signal)) == (rate, ORDERS["cykit"], [])
    assert signal.eeg.mean(axis=1) == pytest.approx(range(4000, 5400, 100), abs=1)
    assert (len(recording.warnings), signal.contact.max()) == (rate == 256, -1)


def test_another_programs_rate_is_only_doubted(tmp_path):
    recording, _ = cykit(tmp_path, ROWS % 256, 0, 3)
    assert (recording.sfreq, warned(recording, "counter is that of 256")) == (128, True)


def test_advice_on_unnamed_channels_names_both_orders(tmp_path):
    path = write_rows(tmp_path / "a.csv", "", noise(14, N))
    with pytest.raises(RecordingError, match=r"epoc .* cykit"):
        opened(path)
    assert opened(path, channels="cykit")[0].channels[:3] == ("F3", "FC5", "AF3")


def test_any_span_marked_bad_is_missing_unless_it_is_kept(tmp_path):
    spans = [(0, 9, "eyes closed"), (2, 1, "bad blink"), (2.5, 1, "BAD_muscle")]
    recording, signal = opened(path := write_edf(tmp_path / "a.edf", annotations=spans))
    assert np.flatnonzero(np.isnan(signal.eeg).all(axis=0)).tolist() == list(range(256, 448))
    assert (cues_in(recording), warned(recording, "BAD_muscle")) == ([("eyes_closed", 0, 9)], True)
    assert np.isnan(opened(path, cues="BAD_muscle=-")[1].eeg[0]).sum() == 128


@pytest.mark.parametrize(
    ("row", "cells", "warning"),
    [
        (0, ["x"], "timestamps or counts"),
        (0, ["#REF!"], "timestamps or counts"),
        (0, ["x", "y", "z"], "first row"),
        (900, ["1", "x"], "unreadable"),
    ],
)
def test_a_damaged_cell_is_announced(tmp_path, row, cells, warning):
    table = np.vstack([TIMES, EEG]).astype(str)
    table[: len(cells), row] = cells
    assert warned(opened(write_rows(tmp_path / "a.csv", f"time,{HEADER}", table))[0], warning)


def test_an_empty_events_file_and_an_unknown_column_are_named(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n")
    recording, _ = opened(
        write_rows(tmp_path / "a.csv", f"{HEADER},motor_imagery,Battery", EEG, EEG[:2])
    )
    assert (warned(recording, "no rows"), warned(recording, "[motor_imagery]")) == (True, True)


@pytest.mark.parametrize("option", ["a,1=left:4, b,2=right", '"a,1"=left:4,b\\,2=right,'])
def test_a_code_may_hold_commas(tmp_path, option):
    path = xdf(tmp_path, markers([["a,1"], ["b,2"]], [501, 506]))
    assert onsets(opened(path, cues=option)[0]) == [(LEFT, 1), (RIGHT, 6)]


@given(st.text(",=:\\ a1-", max_size=12))
def test_any_text_of_cues_is_understood_or_refused(option):
    try:
        assert all(code for code, _ in Codes.parse(option).given)
    except CueError as error:
        assert "--cues" in str(error)


USERS_OWN = (
    "reaction_time, stim_time, sync, other, contact, accuracy, marker_hand, sleep quality, AUX1, "
    "delta_t, mot_onset, eq_5d, unknown_word, battery_score, fwd, x, value, T, ms, sample, "
    "MarkerType, Ref1, pm.dose, event_duration"
)


@pytest.mark.parametrize("label", USERS_OWN.split(", "))
def test_a_users_column_is_named_though_it_resembles_a_headsets(tmp_path, label):
    text = write_rows(tmp_path / "a.csv", f"time,{HEADER},{label}", TIMES, EEG, EEG[0])
    for path in (text, write_edf(tmp_path / "a.edf", ["time", *SITES, label])):
        assert warned(opened(path)[0], f"[{label}]")


@pytest.mark.parametrize(
    "labels",
    [
        "RAW_CQ,GYROX,GYROY,SYNC,CQ_CMS,TIME_STAMP_s,TIME_STAMP_ms",
        "IED_GYROX,IED_ES_TIMESTAMP,IED_FUNC_ID,IED_FUNC_VALUE,IED_SYNC_SIGNAL",
        "OriginalTimestamp,EEG.BatteryPercent,EEG.FwBufferSize,EEG.FwClockTime,MarkerIndex",
        "OrTimestampS,CQ_F3,OR_TIME_STAMP_ms,EQ_SampleRateQua,EQ.OVERALL,MOT.Q0,POW.F3.Theta,PM.Focus.Raw",
        "F3 Quality,F4.Quality,X Value,Unknown Value,Unknown Quality",
        "Delta_TP9,HSI_AF7,AUX_1,AUX_RIGHT,Right AUX,Accelerometer_X,Gyro_Z,HeadBandOn",
        "Accel Channel 0,Other,Other.1,Not Used",
    ],
)
def test_what_a_headset_writes_of_itself_is_not_named(tmp_path, labels):
    others = np.zeros((labels.count(",") + 1, N))
    path = write_rows(tmp_path / "a.csv", f"{HEADER},{labels},mood", EEG, others, EEG[0])
    assert warned(opened(path)[0], "[mood]")


def test_a_column_without_a_label_is_named_by_its_number_unless_it_is_empty(tmp_path):
    columns = (ROWS, EEG[:2], ROWS % 7, [""] * N, EEG[2:])
    recording = opened(write_rows(tmp_path / "a.csv", ",F3,F4,,,C3,C4", *columns))[0]
    assert warned(recording, "[#4]")
    assert not warned(recording, "damaged")


def test_a_column_without_a_label_is_named_in_first_place_and_in_any_format(tmp_path):
    path = write_rows(tmp_path / "a.csv", f",{HEADER}", ROWS // 640, EEG)
    assert warned(opened(path)[0], "[#1]")
    assert warned(opened(write_edf(tmp_path / "a.edf", [*SITES, ""]))[0], "[#5]")


@pytest.mark.parametrize("label", ["", "Unnamed: 4"])
def test_a_column_without_a_label_that_starts_empty_is_named_and_gives_no_cue(tmp_path, label):
    cells = [{256: "left", 640: "cough"}.get(row, "") for row in ROWS]
    recording = opened(write_rows(tmp_path / "a.csv", f"{HEADER},{label}", EEG, cells))[0]
    assert onsets(recording) == []
    assert warned(recording, f"[{label or '#5'}]")


def test_row_numbers_in_steps_and_a_column_of_missing_values_are_not_named(tmp_path):
    path = write_rows(tmp_path / "a.csv", f",{HEADER},", 4 * ROWS, EEG, ["NA"] * N)
    assert not warned(opened(path)[0], "left out")


def test_a_first_row_with_a_marker_and_no_eeg_is_not_lost_in_silence(tmp_path):
    path = write_rows(tmp_path / "a.csv", f"{HEADER},Marker\n,,,,eyes closed", EEG, ["x"] * N)
    assert warned(opened(path)[0], "first row is damaged")


def test_a_chosen_sensor_beyond_cykits_short_rows_is_refused(tmp_path):
    title = "title:a, sampling:128, labels:COUNTER INTERPOLATED F3 F4 junk C3 C4 RAW_CQ"
    path = write_rows(tmp_path / "a.csv", title, ROWS % 128, EEG + 4000)
    with pytest.raises(RecordingError, match="number of cells"):
        opened(path, channels="F3,C4")


def test_a_dash_passes_over_its_own_column_alone(tmp_path):
    path = write_rows(tmp_path / "a.csv", "ch1,ch2,ch3,ch4,grip", EEG, EEG[0])
    assert warned(opened(path, channels="F3,F4,-,C3")[0], "[grip]")
    assert not warned(opened(path, channels="F3,F4,C3,C4,-")[0], "left out")
    path = write_rows(path, f"{HEADER},F,F0", EEG, EEG[:2])
    assert warned(opened(path, channels="F3,F4,C3,C4,")[0], "[F, F0]")


def test_the_columns_of_the_rate_and_the_epoch_are_not_called_left_out(tmp_path):
    columns = (EEG, np.full(N, 128), ROWS // 256)
    path = write_rows(tmp_path / "a.csv", f"{HEADER},sampling_frequency,epoch_id", *columns)
    assert not warned(opened(path)[0], "left out")


def test_a_choice_of_sensors_passes_over_their_like_alone(tmp_path):
    emg = [f"EMG{n}" for n in range(1, 7)]
    path = write_edf(tmp_path / "a.edf", [*SITES, *emg])
    assert warned(opened(path, channels="F3,F4,C3,C4")[0], "[EMG1, ")
    path = write_edf(path, [f"ch{n}" for n in range(1, 7)])
    assert not opened(path, channels="ch1=F3,ch2=F4,ch3=C3,ch4=C4")[0].warnings


@pytest.mark.parametrize(
    ("label", "named"), [("reaction_time", True), ("ms", True), ("CurrentTime", False)]
)
def test_of_a_marker_streams_further_channels_only_a_clock_is_not_named(tmp_path, label, named):
    path = xdf(tmp_path, markers([["left", "0.4"]], [502], labels=("MarkerValue", label)))
    assert warned(opened(path)[0], "Further", "[0.4]") == named
