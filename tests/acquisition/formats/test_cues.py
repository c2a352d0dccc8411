import json
from itertools import pairwise

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.errors import RecordingError
from acquisition.formats.cues.reading import cues_of
from acquisition.formats.cues.vocabulary import Codes, CueError, meaning_of
from acquisition.formats.events import Event
from protocol.records import to_json
from tests.support.recordings import SITES, cues_in, noise, opened, warned, write_edf, write_rows

NAMES, EEG, ROWS = ",".join(SITES), noise(4, 1280).round(2), np.arange(1280)
COLUMNS = "onset\tduration\ttrial_type\tvalue\n"
SPELLINGS = {
    "eyes_open": "Eyes Opened|EO|eyesopen|Open eyes|EyesOpenStart|Comment/eyes-open|mata terbuka",
    "eyes_closed": "Eyes_Closed|EC 2|close your eyes|resting state eyes closed|Yeux fermés",
    "imagine_left": "left_hand|LEFT|MI left fist|leftHand|OVTK_GDF_Left|tangan kiri|move left hand",
    "imagine_right": "right_hand|Right Hand Imagery|imagine_right|righthand",
    "raise_left": "raise_left",
    "rest": "Rest 30 s|Rest|resting|idle|istirahat",
    "relax": "relax|break",
}


@pytest.mark.parametrize("cue", SPELLINGS)
def test_the_usual_spellings(cue):
    assert {meaning_of(text)[:2] for text in SPELLINGS[cue].split("|")} == {(cue, False)}


@pytest.mark.parametrize(
    "text",
    [
        "T1",
        "769",
        "S  1",
        "L",
        "open",
        "left foot",
        "look left",
        "move left",
        "not left",
        "left or right",
        "left eye closed",
        "eyes open and closed",
        "resting state",
        "baseline",
        "auditory/left",
        "eyes closed?",
        "photic off",
        "",
    ],
)
def test_nothing_else_is_guessed(text):
    assert meaning_of(text) is None


@pytest.fixture
def annotated(tmp_path):
    def open_with(*annotations, cues=None):
        path = write_edf(tmp_path / "a.edf", annotations=annotations, eeg=noise(4, 128 * 130))
        return opened(path, cues=cues)[0]

    return open_with


def test_an_unrelated_annotation_does_not_end_the_cue_around_it(annotated):
    recording = annotated((0, 120, "eyes_closed"), (10, 0.5, "cough"), (40, 30, "photic"))
    assert cues_in(recording) == [("eyes_closed", 0, 120)]
    assert warned(recording, "left out", "cough, photic")
    markers = annotated((0, None, "Eyes closed"), (10, 5, "cough"), (60, None, "Eyes Opened"))
    assert cues_in(markers) == [("eyes_closed", 0, 60), ("eyes_open", 60, None)]


def test_the_outer_cue_goes_on_after_a_trial(annotated):
    assert cues_in(annotated((0, 20, "eyes open"), (5, 4, "left"))) == [
        ("eyes_open", 0, 5),
        ("imagine_left", 5, 4),
        ("eyes_open", 9, 11),
    ]


def test_rest_does_not_open_closed_eyes(annotated):
    assert cues_in(annotated((0, 60, "EC"), (10, 20, "rest"))) == [("eyes_closed", 0, 60)]


def test_closed_eyes_stay_closed_within_a_block_of_rest(annotated):
    recording = annotated((0, 60, "rest"), (0, 30, "eyes closed"), (30, 30, "eyes open"))
    assert cues_in(recording) == [("eyes_closed", 0, 30), ("eyes_open", 30, 30)]


@pytest.mark.parametrize("remark", ["Relaxed", "Stim End", "left arm", "moving left arm"])
@pytest.mark.parametrize("duration", [None, 50])
def test_a_technicians_remark_does_not_open_the_eyes(annotated, remark, duration):
    recording = annotated((0, duration, "Eyes Closed"), (5, None, remark), (50, None, "Eyes Open"))
    assert cues_in(recording) == [("eyes_closed", 0, 50), ("eyes_open", 50, None)]
    assert recording.warnings


def test_an_eye_marker_outlasts_one_hand_cue_but_not_a_task(annotated):
    assert cues_in(annotated((0, None, "EC"), (5, 2, "left")))[-1] == ("eyes_closed", 7, None)
    task = annotated((0, None, "EC"), *((at, 4, "left") for at in (60, 70, 80)), (65, 4, "rest"))
    assert [name for name, _, _ in cues_in(task)][:3] == ["eyes_closed", "imagine_left", "rest"]
    assert cues_in(task)[-1] == ("imagine_left", 80, 4)


def test_rest_ends_closed_eyes_that_nothing_else_opens_and_says_so(annotated):
    recording = annotated((0, None, "EC"), (30, None, "rest"), (60, None, "EC"))
    assert cues_in(recording)[:2] == [("eyes_closed", 0, 30), ("rest", 30, 30)]
    assert warned(recording, "ended by [rest]")


def test_one_ending_does_not_give_every_hand_a_duration(annotated):
    recording = annotated((2, None, "left"), (22, None, "right"), (26, None, "Recording ends"))
    assert warned(recording, "no duration", "[imagine_left]")


def test_an_end_marker_ends_its_own_cue_only(annotated):
    recording = annotated((1, None, "EC start"), (5, None, "rest end"), (9, None, "EC end"))
    assert cues_in(recording) == [("eyes_closed", 1, 8)]


def test_contradictory_cues_are_both_left_out(annotated):
    recording = annotated((0, None, "EO"), (5, 4, "left"), (5, 4, "right"))
    assert cues_in(recording) == [("eyes_open", 0, 5), ("eyes_open", 9, None)]
    assert warned(recording, "contradict", "imagine_left, imagine_right")


def test_codes_need_the_flag(annotated):
    events = (0, 4, "T0"), (4, 4, "T1"), (10, None, "769"), (20, None, "770"), (23, None, "800")
    plain = annotated(*events)
    assert cues_in(plain) == [("T0", 0, 4), ("T1", 4, 4)]
    assert warned(plain, "T0, T1", "--cues")
    assert warned(plain, "left out", "769, 770, 800", "--cues")
    mapped = annotated(*events, cues="t0=-, T1=eyes closed,769.0=left:4,770=right,800=end,9=rest")
    assert cues_in(mapped) == [
        ("eyes_closed", 4, 4),
        ("imagine_left", 10, 4),
        ("imagine_right", 20, 3),
    ]
    assert mapped.warnings == ["--cues names codes that the recording does not have: [9]."]


@pytest.mark.parametrize(
    "option", ["T1", "T1=lefft", "=left", "1=left,1=right", "1=left:0", "1=left:x"]
)
def test_a_wrong_cues_flag(option):
    with pytest.raises(CueError, match="--cues"):
        Codes.parse(option)


def test_hands_without_a_duration_and_cues_beyond_the_end_warn(annotated):
    recording = annotated((2, None, "left"), (4000, None, "right"))
    assert warned(recording, "no duration", "imagine_left")
    assert warned(recording, "1 of 2 cues begin after")


@pytest.fixture
def with_events(tmp_path):
    def open_with(text, cues=None, annotations=()):
        (tmp_path / "a_events.tsv").write_text(text)
        return opened(write_edf(tmp_path / "a.edf", annotations=annotations), cues=cues)[0]

    return open_with


def test_an_events_file_without_trial_type(with_events):
    text = "onset\tduration\tvalue\n1\t2\t7\n4\t2\tright_hand\n8\t1\tn/a\n"
    recording = with_events(text)
    assert cues_in(recording) == [("imagine_right", 4, 2)]
    assert warned(recording, "left out", "[7]")
    assert warned(recording, "1 rows")
    assert cues_in(with_events(text, "7=left"))[0] == ("imagine_left", 1, 2)


def test_type_and_value_are_read_together(with_events):
    text = COLUMNS + "0\t2\tcue\tleft\n2\t0\tresponse\tright\n4\t2\t1\t2\n6\t2\t2\t1\n"
    recording = with_events(text, "1/2=rest")
    assert cues_in(recording) == [("imagine_left", 0, 2), ("rest", 4, 2), ("2", 6, 2)]
    assert warned(recording, "response/right")


def test_annotations_that_the_events_file_lacks_are_named(with_events):
    own = [(1, 2, "T1"), (6, 2, "eyes closed")]
    recording = with_events("onset\tduration\ttrial_type\n1\t2\tleft\n", annotations=own)
    assert cues_in(recording) == [("imagine_left", 1, 2)]
    assert warned(recording, "left out: [eyes closed]")


def test_a_seam_in_the_events_file_is_a_gap(with_events):
    recording = with_events(COLUMNS + "4\t0\tBAD boundary\t1\n")
    assert [np.flatnonzero(block.gap_s).tolist() for block in recording.blocks()] == [[512]]


def test_a_stray_quote_does_not_swallow_the_later_cues(with_events):
    with pytest.raises(RecordingError, match="row 2, opens a quote"):
        with_events(COLUMNS + '0\t2\tleft\t"ok\n4\t2\tright\t2\n')


@pytest.mark.parametrize("name", ["a_events.csv", "a_intervalMarker.csv"])
def test_another_programs_table_does_not_stop_the_recording(tmp_path, name):
    (tmp_path / name).write_text("timestamp,marker\n1,2\n")
    assert warned(opened(write_edf(tmp_path / "a.edf"))[0], "left out", name)


def test_any_column_of_cues_counts_but_not_one_that_is_always_left(tmp_path):
    states, side = np.where(ROWS < 640, "eyes_open", "eyes_closed"), ["left"] * len(ROWS)
    recording, _ = opened(write_rows(tmp_path / "a.csv", f"{NAMES},what,side", EEG, states, side))
    assert cues_in(recording) == [("eyes_open", 0, 5), ("eyes_closed", 5, 5)]
    assert warned(recording, "side/left")


def test_a_bids_events_file_is_inherited_with_its_units(tmp_path):
    (tmp_path / "sub-1/eeg").mkdir(parents=True)
    for task, name in (("mi", "left_hand"), ("other", "rest")):
        (tmp_path / f"task-{task}_events.tsv").write_text(
            f"onset\tduration\ttrial_type\n2000\t4000\t{name}\n"
        )
    units = {column: {"Units": "ms"} for column in ("onset", "duration")}
    (tmp_path / "task-mi_events.json").write_text(json.dumps(units))
    recording, _ = opened(write_edf(tmp_path / "sub-1/eeg/sub-1_task-mi_eeg.edf"))
    assert cues_in(recording) == [("imagine_left", 2, 4)]


def test_a_column_of_states_and_one_of_pulses(tmp_path):
    pulses = np.where(ROWS == 256, 769, 0)
    path = write_rows(tmp_path / "a.csv", f"{NAMES},eyeDetection,Trigger", EEG, ROWS // 640, pulses)
    assert warned(opened(path)[0], "left out", "[769, 1]")
    assert cues_in(opened(path, cues="0=eyes_open,1=eyes_closed")[0])[-1] == ("eyes_closed", 5, 5)
    assert cues_in(opened(path, cues="769=left:2")[0]) == [("imagine_left", 2, 2)]


def test_words_in_a_marker_column_keep_their_row_past_a_repeated_header(tmp_path):
    markers = np.where(ROWS == 640, "Eyes closed", "")
    lines = write_rows(tmp_path / "a.csv", f"{NAMES},Marker", EEG, markers).read_text().split("\n")
    (tmp_path / "a.csv").write_text("\n".join([*lines[:300], lines[0], "", *lines[300:]]))
    assert cues_in(opened(tmp_path / "a.csv")[0]) == [("eyes_closed", 5, None)]


def test_the_marker_lists_of_cortex(tmp_path):
    markers = np.where(ROWS == 128, "[{'label': 'eyes open', 'value': 1, 'port': 'x'}]", "[]")
    path = write_rows(tmp_path / "a.csv", f"{NAMES},MARKERS", EEG, markers)
    assert cues_in(opened(path)[0]) == [("eyes_open", 1, None)]


def test_a_status_channel_without_the_amplifiers_own_bits(tmp_path):
    status = np.where((ROWS > 383) & (ROWS < 388), 5.0, 0.0) + 0x100000
    signals = [edfio.BdfSignal(row, 128, label=site) for site, row in zip(SITES, EEG, strict=True)]
    span = (-(2**23), 2**23 - 1)
    signals.append(edfio.BdfSignal(status, 128, label="Status", physical_range=span))
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    assert cues_in(opened(tmp_path / "a.bdf", cues="5=right:4")[0]) == [("imagine_right", 3, 4)]


INTERVALS = (
    "latency,duration,type,marker_value,key,timestamp,marker_id\n"
    "1,2,Eyes_Opened,1,-1,1600000001,1\n8,3,Eyes_Closed,3,-1,1600000008,2\n"
)
PRO_JSON = json.dumps(
    {
        "Markers": [
            {
                "label": label,
                "startDatetime": f"2020-09-13T19:26:{start}+07:00",
                "endDatetime": f"2020-09-13T19:26:{end}+07:00",
            }
            for label, start, end in (("Eyes_Opened", 41, 43), ("Eyes_Closed", 48, 51))
        ]
    }
)


def write_emotivpro(folder):
    """Two seconds are lost after the fourth."""
    stamps = 1.6e9 + ROWS / 128 + 2 * (ROWS >= 512)
    return write_rows(folder / "x_EPOCX.md.pm.bp.csv", f"Timestamp,{NAMES}", stamps, EEG)


@pytest.mark.parametrize(
    ("ending", "text"), [("_intervalMarker.csv", INTERVALS), (".json", PRO_JSON)], ids=range(2)
)
def test_emotivpro_markers_stay_on_their_samples_across_a_gap(tmp_path, ending, text):
    (tmp_path / f"x_EPOCX{ending}").write_text(text)
    assert cues_in(opened(write_emotivpro(tmp_path))[0]) == [
        ("eyes_open", 1, 2),
        ("eyes_closed", 6, 3),
    ]


def test_emotivpro_markers_beside_an_edf(tmp_path):
    (tmp_path / "x.json").write_text(PRO_JSON)
    assert warned(opened(write_edf(tmp_path / "x.edf"))[0], "left out", "Eyes_Opened")
    (tmp_path / "x_intervalMarker.csv").write_text(INTERVALS)
    assert cues_in(opened(tmp_path / "x.edf")[0]) == [("eyes_open", 1, 2), ("eyes_closed", 8, 3)]


TIMES = st.sampled_from([0, 0.01, 0.5, 1, 4, 4.000001, 10, 60]) | st.floats(0, 100)
WORDS = st.sampled_from(
    ["EO", "EC", "left", "right", "rest", "end", "EC end", "T1", "all", "BAD_x"]
)


@settings(max_examples=300)
@given(st.lists(st.builds(Event, TIMES, TIMES, WORDS, st.just("")), max_size=12))
def test_cues_never_overlap_and_strangers_change_no_known_cue(events):
    cues = cues_of(events, Codes())[0].cues
    assert all(one.end_s <= other.onset_s + 1e-5 for one, other in pairwise(cues))
    known = cues_of([event for event in events if meaning_of(event.trial_type)], Codes())[0].cues
    assert [cue for cue in cues if cue.name not in ("T1", "all_")] == list(known)


BESIDE = {
    "x_EPOCX.md.pm.bp_events.tsv": COLUMNS + "1\t2\tleft\t1\n4\tn/a\tT0\t2\n",
    "x_EPOCX_intervalMarker.csv": INTERVALS,
    "x_EPOCX.json": PRO_JSON,
}
JUNK = st.binary(max_size=4) | st.sampled_from(
    [b"nan", b"1e999", b"-", b'"', b"\t", b",", b"\n", b"9" * 400, b"\\ud800"]
)


@settings(max_examples=150)
@given(st.sampled_from(sorted(BESIDE)), st.lists(st.tuples(st.integers(0, 250), JUNK), max_size=4))
def test_damaged_events_are_read_or_refused_but_never_crash(tmp_path_factory, name, edits):
    folder, content = tmp_path_factory.mktemp("damaged"), bytearray(BESIDE[name].encode())
    for at, junk in edits:
        content[at % len(content) : at % len(content) + 1] = junk
    (folder / name).write_bytes(content)
    try:
        recording, _ = opened(write_emotivpro(folder))
    except RecordingError as error:
        assert name in str(error)
    else:
        assert "null" not in to_json([(c.onset_s, c.duration_s) for c in recording.protocol.cues])
        assert all(text.encode() for text in recording.warnings)
