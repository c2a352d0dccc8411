"""A recording's own cues through the commands: nothing replaces or publishes them unasked."""

import numpy as np
import pytest

from acquisition.formats import open_recording
from acquisition.formats.cues.sources import overruled_by
from monitor import analyse
from protocol.builtin import FREE, STANDARD
from tests.support.commands import eventually
from tests.support.recordings import SITES, noise, write_edf
from tests.support.signals import of_type, results

# The sites, rate and events of the public stroke set of Liu et al. 2024. The numbers are made up.
CAP = [
    "FP1",
    "FP2",
    "Fz",
    "F3",
    "F4",
    "F7",
    "F8",
    "FCz",
    "FC3",
    "FC4",
    "FT7",
    "FT8",
    "Cz",
    "C3",
    "C4",
    "T3",
    "T4",
    "CP3",
    "CP4",
    "TP7",
    "TP8",
    "Pz",
    "P3",
    "P4",
    "T5",
    "T6",
    "Oz",
    "O1",
    "O2",
]


def write_stroke_set(root, scores):
    trials = [(8 * n + 2, "left_hand" if n % 2 else "right_hand") for n in range(10)]
    rows = "".join(f"{onset}\t4\t{name}\n" for onset, name in trials)
    times = np.arange(80 * 500) / 500
    for number in range(len(scores)):
        eeg = noise(len(CAP), len(times), number)
        eeg += np.linspace(-1, 1, len(CAP))[:, None] * noise(1, len(times), 99 + number)  # a source
        for site, hand, phase in (("C4", "left_hand", 0), ("C3", "right_hand", 1)):
            depth = sum((times >= at) & (times < at + 4) for at, name in trials if name == hand)
            eeg[CAP.index(site)] += (10 - 6 * depth) * np.sin(2 * np.pi * 10 * times + phase)
        (folder := root / f"sub-{number}/eeg").mkdir(parents=True)
        write_edf(folder / f"sub-{number}_task-mi_eeg.edf", CAP, eeg=eeg, sfreq=500)
        (folder / f"sub-{number}_task-mi_events.tsv").write_text(
            f"onset\tduration\ttrial_type\n{rows}"
        )
    people = "".join(f"sub-{number}\tleft\t{score}\n" for number, score in enumerate(scores))
    (root / "participants.tsv").write_text(f"Participant_ID\tParalysisSide\tNIHSS\n{people}")
    return root / "sub-0/eeg/sub-0_task-mi_eeg.edf"


def test_a_stroke_set_without_rest_gives_erd_and_trains_with_no_flag(monitor):
    path = write_stroke_set(monitor.folder / "set", [1, 2, 3, 7, 9, 11])
    summary = monitor.replay(path)[-1]
    left, right = summary["erd"]["left"], summary["erd"]["right"]
    assert max(left["C4"], right["C3"]) < -40
    assert min(left["C3"], right["C4"]) > -20
    assert "time without a cue" in summary["warnings"][0]
    monitor.run("train set --out set.onnx")
    answer = list(analyse(path, models=[str(monitor.folder / "set.onnx")]))[-1]["classification"][0]
    assert set(answer["probabilities"]) == {"minor_stroke", "moderate_stroke"}


@pytest.mark.parametrize(
    ("annotations", "warns"),
    [
        ([], False),
        ([(1, 4, "left")], True),
        ([(1, None, "769")], True),
        ([(0, None, "eyes open")], True),
        ([(0, 5, "eyes open")], True),
    ],
)
def test_a_schedule_over_own_cues_is_never_silent(tmp_path, annotations, warns):
    path = write_edf(tmp_path / "a.edf", annotations=annotations)
    messages = list(analyse(path, protocol="standard"))
    assert of_type(messages, "cue")[0]["cue"] == "eyes_open"
    assert any("laid over" in text for text in messages[-1]["warnings"]) == warns


@pytest.mark.parametrize("n_cues", [2, 6])
def test_a_recording_of_the_very_schedule_needs_no_warning(tmp_path, n_cues):
    cues = [(cue.onset_s, cue.duration_s, cue.name) for cue in STANDARD.cues[:n_cues]]
    recording = open_recording(write_edf(tmp_path / "a.edf", annotations=cues))
    assert overruled_by(recording, STANDARD) is None
    assert "eyes_open" in overruled_by(recording, FREE)


def test_simulate_says_that_it_sends_no_cues(monitor):
    path = write_edf(monitor.folder / "a.edf", annotations=[(1, 4, "left")])
    sender = monitor.spawn("simulate", path)
    eventually(lambda: "[imagine_left], are not sent" in sender.errors)


def test_mapped_codes_become_trials(tmp_path):
    path = write_edf(tmp_path / "a.edf", annotations=[(0, 4, "T1"), (4, 4, "T2")])
    cues = of_type(list(analyse(path, protocol="therapy", cues="T1=left,T2=right")), "cue")
    assert [(cue["cue"], cue["trial"]) for cue in cues] == [
        ("imagine_left", 1),
        ("imagine_right", 2),
    ]


def test_the_names_of_markers_are_shown_and_kept_but_not_published(monitor, mosquitto):
    listener = mosquitto.start().subscribe()
    path = write_edf(monitor.folder / "a.edf", annotations=[(1, None, "<b>Mrs Sari</b> coughs")])
    shown = monitor.replay(path, f"--mqtt {mosquitto.url} --out {monitor.data}")
    assert "Sari" in shown[-1]["warnings"][0]
    eventually(lambda: any("summary" in line for line in listener.lines))
    assert "were left out" in "".join(listener.lines)
    assert "Sari" not in "".join(listener.lines)
    assert "&lt;b&gt;Mrs Sari" in (monitor.runs[0] / "report.html").read_text()
    assert list(analyse(monitor.runs[0]))[-1]["warnings"] == shown[-1]["warnings"]


def test_a_protocols_cue_is_never_read_back_as_a_key_or_another_cue(monitor):
    names = ["pause", "monitor_pause", "monitor_overrun", "left", "eyes_closed"]
    steps = "".join(f'[[step]]\ncue = "{name}"\nduration_s = 3\n' for name in names)
    (monitor.folder / "p.toml").write_text(steps)
    live = monitor.start("--board synthetic --speed max --protocol p.toml").finish().messages
    again = list(analyse(monitor.runs[0]))
    assert [cue["cue"] for cue in of_type(again, "cue")] == names
    assert (results(again), again[-1]["warnings"]) == (results(live), [])


def test_a_paused_replay_keeps_its_cues_on_their_signal(monitor, terminal):
    eeg = noise(len(SITES), 128 * 12)
    path = write_edf(monitor.folder / "a.edf", annotations=[(0, 11, "EO"), (11, 1, "EC")], eeg=eeg)
    words = f"replay --speed 3 --no-report --out {monitor.data}"
    replay = monitor.spawn(words, path, stdin=terminal.theirs, stdout=terminal.theirs)
    eventually(lambda: of_type(monitor.logged(), "quality"))
    terminal.press(" ", "")
    eventually(lambda: sum(m["paused"] for m in of_type(monitor.logged(), "status")) > 1)
    terminal.press(" ", "")
    replay.finish()
    assert [m["t"] for m in of_type(monitor.logged(), "cue") if m["cue"] == "eyes_closed"] == [11]
