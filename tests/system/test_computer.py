"""The bedside computer: its self-test, its display, and faults that Windows has."""

import json
import os

import pytest

from acquisition.system import ADVICE_ON_LIBRARIES
from tests.support.browser import address_of, pass_sound_check
from tests.support.commands import eventually

PARTS = ("Libraries", "Stream", "Disk", "Broker", "Model", "Report")


def break_in_every_process(monitor, code):
    (monitor.folder / "sitecustomize.py").write_text(code)


def test_the_self_test_drives_every_part_and_gives_nothing_away(monitor, chromium):
    (ward := monitor.folder / "P017-ward").mkdir()
    monitor.env |= {"MONITOR_MQTT_PASSWORD": "sesame", "WAKEPY_FAKE_SUCCESS": "1"}
    page, test = chromium.new_page(), monitor.spawn("doctor --self-test --out", ward)
    page.goto(address := address_of(test))
    page.wait_for_timeout(300)
    pass_sound_check(page)
    lines = test.finish().lines[1:]
    found = {subject: (state, text) for state, subject, text in (x.split(None, 2) for x in lines)}
    assert {found[part][0] for part in (*PARTS, "Page", "Display")} == {"ok"}
    assert "2816 of 2816" in found["Signal"][1]
    assert "were heard" in found["Sound"][1]
    for secret in ("P017", "sesame", str(monitor.folder), address[-20:]):
        assert secret not in "".join(lines)
    assert list(ward.iterdir()) == []
    assert not monitor.data.exists()


def test_the_self_test_names_what_is_broken_but_not_where(monitor):
    break_in_every_process(
        monitor,
        "import os\nfrom acquisition.store.run_folder import RunFolder\n"
        "def refuse(*_): raise PermissionError(13, os.getcwd())\nRunFolder.create = refuse\n",
    )
    test = monitor.spawn("doctor --self-test --json --out", monitor.folder / "P017").finish(1)
    (problem,) = (each for each in json.loads(test.lines[0]) if each["state"] == "PROBLEM")
    assert "A run cannot be saved in ..." in problem["text"]
    assert str(monitor.folder) not in test.lines[0]


def test_the_self_test_takes_no_broker_of_the_sites(monitor):
    assert "leave out --self-test" in monitor.refuses("doctor --self-test --mqtt off")


@pytest.mark.parametrize(
    ("library", "error", "board"),
    [
        ("onnxruntime", "ImportError", "synthetic"),
        ("pylsl", "RuntimeError", "lsl"),
    ],
)
def test_a_library_that_does_not_load_gets_the_systems_advice(monitor, library, error, board):
    (monitor.folder / f"{library}.py").write_text(f"raise {error}('DLL load failed')")
    assert ADVICE_ON_LIBRARIES in monitor.start(f"--board {board}").finish(None).errors
    assert ADVICE_ON_LIBRARIES in "".join(monitor.spawn("doctor --mqtt off").finish(1).lines)


def test_a_file_that_stays_held_costs_no_report_and_blames_no_disk(monitor):
    break_in_every_process(
        monitor,
        "from acquisition.store import files\nput = files._put_in_place\n"
        "def held(partial, path):\n"
        "    if path.suffix == '.tsv': raise files.HeldError(13, 'a scanner has it')\n"
        "    put(partial, path)\nfiles._put_in_place = held\n",
    )
    errors = monitor.run("start --board synthetic --speed max --duration 5 --mqtt off").errors
    assert "eeg_events.tsv could not be brought up to date: a scanner has it" in errors
    assert "disk" not in errors
    assert (monitor.runs[0] / "report.html").exists()


def test_a_closed_window_still_gets_its_summary_and_report(monitor):
    ours, theirs = os.openpty()
    monitor.env["TERM"] = "xterm"
    words = "start --board synthetic --mqtt off"
    live = monitor.spawn(words, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    eventually(lambda: os.read(ours, 65536) and len(monitor.logged()) > 5)
    os.close(ours)
    live.finish(None)
    assert monitor.logged()[-1]["type"] == "summary"
    assert (monitor.runs[0] / "report.html").exists()


def test_the_display_is_kept_awake(monitor):
    monitor.env["WAKEPY_FAKE_SUCCESS"] = "1"
    live = monitor.start("--board synthetic")
    live.until("quality")
    log = monitor.runs[0] / "run.log"
    eventually(lambda: "The display is kept awake" in log.read_text())
    live.interrupt()
