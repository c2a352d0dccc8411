"""LSL, Cortex and BrainFlow, each against a real library or a local server."""

from contextlib import closing, suppress
from itertools import count

import numpy as np
import pytest

from acquisition.boards.base import BoardSettings, CortexLogin
from acquisition.boards.brainflow import BrainFlowBoard
from acquisition.boards.cortex import CortexBoard
from acquisition.errors import NotReadyError
from acquisition.formats import open_recording
from tests.support.commands import eventually, warns
from tests.support.cortex import SECRET, Cortex
from tests.support.signals import of_type, results, stored


def test_two_streams_are_never_guessed_between(monitor):
    monitor.sender(source_id="one")
    monitor.sender(source_id="two", scale=1e-6)
    assert "--stream" in monitor.refuses("start --board lsl --json --mqtt off")
    live = monitor.start("--board lsl --stream two")
    assert live.until("status", warns("volts"))["source"] == "live"
    live.until("quality", usable=True)


def test_a_wrong_rate_withholds_results(monitor):
    monitor.sender(true=256)
    live = monitor.start("--board lsl")
    warned = live.until("status", warns("--rate"))
    assert live.until("quality", after=warned["seq"] + 8)["channels"]["O1"] == "rate"
    assert not any(m["label"] for m in of_type(live.interrupt().messages, "classification"))
    assert results(monitor.replay(monitor.runs[0])) == results(live.messages)


def test_long_chunks_are_no_gap_and_unnamed_channels_need_the_flag(monitor):
    monitor.sender(chunk=256, labels=None)
    assert "--channels" in monitor.refuses("start --board lsl --json --mqtt off")
    messages = monitor.start("--board lsl --channels epoc --duration 6").finish().messages
    assert messages[-1]["gaps"] == 0
    assert "stalled" not in [m["state"] for m in of_type(messages, "status")]


@pytest.mark.parametrize(
    ("sender", "words"),
    [
        ({}, ""),
        ({"source_id": "", "labels": [f"in-{c}" for c in "abcdefghijklmn"]}, "--channels epoc"),
    ],
    ids=["sites", "other labels, and no id"],
)
def test_a_sender_that_returns_in_another_order_and_unit_keeps_left_and_right(
    monitor, sender, words
):
    levels = np.linspace(1, 2, 14)  # each site has a level of its own
    first = monitor.sender(**sender, scale=levels.tolist())
    live = monitor.start(f"--board lsl {words}")
    live.until("quality")
    first.process.kill()
    stalled = live.until("status", state="stalled")
    mirrored = {"order": list(range(14))[::-1], "scale": (levels / 1000).tolist(), "unit": "mV"}
    monitor.sender(**sender, **mirrored)
    assert live.until("status", after=stalled["seq"], state="running")["t"] <= stalled["t"] + 0.25
    live.until("quality", after=stalled["seq"], usable=True)
    assert live.interrupt().messages[-1]["gaps"] >= 1
    eeg = stored(monitor.runs[0])
    np.testing.assert_allclose(eeg[:, -128:].mean(axis=1), eeg[:, :128].mean(axis=1), rtol=0.05)


def test_only_the_same_sender_at_the_same_rate_is_taken_back(monitor):
    first = monitor.sender()
    live = monitor.start("--board lsl")
    live.until("status", state="running")
    first.process.kill()
    monitor.sender(source_id="next-bed")
    live.until("status", lambda m: "another patient" in (m["reason"] or ""))
    monitor.sender(stated=256, true=256)
    assert "came back with another rate" in live.finish(None).errors


def test_late_contact_quality_stated_millivolts_and_stamps_in_milliseconds(monitor):
    odd = {"unit": "millivolts", "scale": 1e-3, "stamp_unit_s": 1e-3, "clock": "true"}
    monitor.sender(contact_after_s=1, **odd)
    live = monitor.start("--board lsl")
    live.until("quality", lambda m: m["channels"]["T7"] == "contact", usable=True)
    summary = live.interrupt().messages[-1]
    assert (summary["source"], summary["warnings"]) == ("live", [])
    assert summary["gap_s"] < 10


def test_simulate_is_marked_synthetic_and_carries_contact_quality(monitor):
    monitor.spawn("simulate")
    summary = monitor.start("--board emotiv --duration 3").finish().messages[-1]
    assert summary["source"] == "synthetic"
    assert (next(open_recording(monitor.runs[0]).blocks()).contact[:, -1] == 4).all()


def test_brainflow_synthetic_without_pkg_resources(monitor):
    (monitor.folder / "pkg_resources.py").write_text("raise ModuleNotFoundError('pkg_resources')")
    summary = monitor.start("--board brainflow:synthetic --duration 3").finish().messages[-1]
    assert (summary["n_samples"], summary["source"]) == (750, "synthetic")
    assert "needs channels" in summary["classification"][0]["reason"]
    assert "needs channels" in monitor.refuses(
        "start --board brainflow:synthetic --model starter --json --mqtt off"
    )
    assert "cyton" in monitor.refuses("start --board brainflow:cytn --json --mqtt off")


def test_brainflow_playback(monitor):
    rows = np.random.default_rng(0).normal(0, 20, (1000, 32)).round(3)
    rows[:, 30] = 1.7e9 + np.arange(1000) / 250
    np.savetxt(monitor.folder / "board.tsv", rows, "%.6f", "\t")
    monitor.start(
        "--board brainflow:playback --board-file board.tsv --master-board synthetic --duration 2"
    ).finish()
    np.testing.assert_array_equal(
        next(open_recording(monitor.runs[0]).blocks()).eeg, rows[:500, 1:17].T
    )


@pytest.mark.parametrize("address", [{"serial_port": "COM3"}, {}])
def test_a_dropped_brainflow_board_is_reopened_only_by_its_address(address):
    now = [0.0]
    board = BrainFlowBoard(BoardSettings("brainflow:synthetic", brainflow=address), lambda: now[0])
    with closing(board):
        board.connect()
        assert (np.diff(eventually(lambda: board.read(1)).counter, prepend=-1) == 1).all()
        board._shim.stop_stream()
        board.read(1)
        now[0] = 10
        if address:
            eventually(lambda: board.read(1))
            assert board.sender().number == 2
        else:
            with pytest.raises(NotReadyError, match="another patient"):
                board.read(1)


@pytest.fixture
def cortex(monitor):
    server = Cortex(monitor.folder)
    monitor.env |= server.env
    yield server
    server.close()


def test_cortex_from_approval_through_silence_and_reconnection(monitor, cortex):
    cortex.approved, cortex.contact["T7"] = False, 1
    live = monitor.start("--board emotiv")
    live.until("status", lambda m: "approve" in (m["reason"] or ""))
    cortex.approved = True
    assert "Cortex" in live.until("status", state="running")["route"]
    assert live.until("quality", usable=True)["channels"]["T7"] == "contact"
    cortex.sending = False
    stalled = live.until("status", state="stalled")
    cortex.sending = True
    live.until("status", after=stalled["seq"], state="running")
    assert (cortex.n_sessions, sum(cortex.debits), cortex.calls["requestAccess"]) == (1, 1, 1)
    cortex.sockets[-1].close()
    eventually(lambda: cortex.n_sessions == 2)
    live.until("quality", after=live.messages[-1]["seq"] + 1)
    live.interrupt()
    np.testing.assert_array_equal(
        next(open_recording(monitor.runs[0]).blocks()).eeg[:, :128], cortex.eeg[:, :128]
    )
    written = b"".join(path.read_bytes() for path in monitor.runs[0].iterdir())
    assert SECRET not in written.decode(errors="ignore") + live.errors + "".join(live.lines)
    assert results(monitor.replay(monitor.runs[0])) == results(live.messages)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"licensed": False}, "raw EEG"),
        ({"errors": {"authorize": -32024}}, "expired"),
        ({"errors": {"createSession": -32019}}, "no sessions left"),
        ({"headsets": {"A": "connected", "B": "connected"}}, "--stream"),
        ({"errors": {"authorize": -32027}}, "API access"),
        ({"errors": {"authorize": -32002}}, "API access"),
        ({}, "cortex-example"),
    ],
)
def test_cortex_refusals_in_plain_words(monitor, cortex, change, cause):
    vars(cortex).update(change)
    if not change:
        del monitor.env["EMOTIV_CA_FILE"]
    message = monitor.refuses("start --board emotiv --json --mqtt off")
    assert cause in message
    assert SECRET not in message


def cortex_board(cortex, clock):
    url, ca_file, client_id, secret = cortex.env.values()
    login = CortexLogin(url, client_id, secret, "", ca_file)
    return CortexBoard(BoardSettings("emotiv", cortex=login), clock)


def next_samples(board):
    def attempt():
        with suppress(NotReadyError):
            return board.read(1)

    return eventually(attempt, "samples")


@pytest.mark.parametrize("method", ["createSession", "subscribe"])
@pytest.mark.parametrize("code", [-32034, -32135, -32170, -32007])
def test_cortex_recovers_from_a_stale_token_or_session(cortex, method, code):
    cortex.quota = 9
    with closing(cortex_board(cortex, count(step=10).__next__)) as board:
        next_samples(board)
        cortex.errors_once[method] = code
        cortex.sockets[-1].close()
        eventually(lambda: next_samples(board) and cortex.n_sessions > 1)
    assert (cortex.errors_once, cortex.calls["authorize"]) == ({}, 1 if code == -32007 else 2)


def test_cortex_asks_again_for_access_and_passes_over_a_headset_that_is_only_in_reach(cortex):
    cortex.errors_once["requestAccess"] = -32033
    cortex.headsets = {"NEXT-BED": "discovered", "OURS": "connected"}
    with closing(cortex_board(cortex, count(step=10).__next__)) as board:
        next_samples(board)
    assert (cortex.calls["requestAccess"], cortex.headsets["NEXT-BED"]) == (2, "discovered")


@pytest.mark.parametrize("change", [{"errors": {"authorize": -32027}}, {"licensed": False}])
def test_the_doctor_finds_a_licence_without_raw_eeg_and_spends_no_session(monitor, cortex, change):
    vars(cortex).update(change)
    findings = monitor.spawn("doctor --json --mqtt off").finish(1).messages[0]
    assert [each["subject"] for each in findings if "API access" in each["text"]] == ["Cortex"]
    assert not any(cortex.debits)


def test_a_link_that_keeps_dropping_does_not_drain_the_quota(cortex):
    cortex.sending, now = False, [0.0]
    board = cortex_board(cortex, lambda: now[0])
    for now[0] in range(0, 600, 5):
        try:
            board.connect()
        except NotReadyError:
            continue
        board.close()
    assert 3 <= cortex.n_sessions <= 10


def test_a_muse_athenas_package_numbers_make_no_gaps_and_another_boards_file_is_refused(monitor):
    rows, blocks = np.random.default_rng(0).normal(0, 20, (1024, 11)), np.arange(1024) // 4
    rows[:, 0], rows[:, 9] = (blocks // 3) << 8 | blocks % 3, 1.7e9 + np.arange(1024) / 256
    np.savetxt(monitor.folder / "board.tsv", rows, "%.6f", "\t")
    words = "--board brainflow:playback --board-file board.tsv --duration 2 --master-board"
    assert monitor.start(words, "muse_s_athena").finish().messages[-1]["gaps"] == 0
    assert "not a BrainFlow file" in monitor.start(words, "muse_2").finish(2).errors
