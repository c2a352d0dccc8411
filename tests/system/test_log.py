"""run.log, as read by someone who must find out what happened."""

import signal

from tests.support.commands import warns


def log_of(monitor):
    return (monitor.runs[0] / "run.log").read_text()


def test_connections_gaps_warnings_and_liblsls_own_errors(monitor, mosquitto):
    outlet = monitor.sender()
    live = monitor.start(f"--board lsl --mqtt {mosquitto.start().url}")
    live.until("quality")
    outlet.process.kill()
    stalled = live.until("status", state="stalled")
    mosquitto.kill()
    monitor.sender()
    live.until("status", warns("MQTT"), after=stalled["seq"], state="running")
    live.until("status", gaps=1)
    assert live.interrupt().errors.count("\n") == 1
    expected = (
        f"Connected to the broker at 127.0.0.1:{mosquitto.port}",
        "Connected: LSL amp-1, live, 128 Hz",
        "stalled",
        "A gap of",
        "broker_unreachable",
        "Stream transmission broke off",
        "finished (stopped by the user)",
    )
    assert [words for words in expected if words not in log_of(monitor)] == []


def test_a_crash_leaves_its_traceback_there_without_credentials(monitor, mosquitto):
    (monitor.folder / "sitecustomize.py").write_text(
        "import os\nfrom acquisition.boards.synthetic import SyntheticBoard\n"
        "SyntheticBoard.read = lambda *_: {}[os.environ['MONITOR_MQTT_PASSWORD']]\n"
    )
    monitor.env["MONITOR_MQTT_PASSWORD"] = "open-sesame"
    live = monitor.start(f"--board synthetic --mqtt-user me --mqtt {mosquitto.start().url}")
    assert "run.log" in live.finish(1).errors
    assert "Traceback" in log_of(monitor)
    assert "KeyError: '[hidden]'" in log_of(monitor)


def test_a_librarys_error_reaches_the_user_when_there_is_no_run_folder(monitor):
    (monitor.folder / "sitecustomize.py").write_text(
        "import logging, signal\n"
        "signal.signal(signal.SIGUSR1, lambda *_: logging.getLogger('lib').error('It broke.'))\n"
    )
    live = monitor.start("--board lsl")
    live.until("status")
    live.process.send_signal(signal.SIGUSR1)
    live.until("status", after=live.messages[-1]["seq"] + 1)
    assert "ERROR lib: It broke." in live.interrupt().errors


def test_a_native_librarys_last_words_are_kept(monitor):
    (monitor.folder / "sitecustomize.py").write_text(
        "import os\nfrom acquisition.boards.synthetic import SyntheticBoard\n"
        "SyntheticBoard.read = lambda *_: (os.write(2, b'out of cheese'), os._exit(9))\n"
    )
    monitor.start("--board synthetic").finish(1)
    assert "out of cheese" in log_of(monitor)


def test_what_a_library_says_of_a_failed_connection_is_passed_on(monitor):
    words = "start --json --mqtt off --board brainflow:cyton --serial-port"
    assert "Its library said" in monitor.refuses(words, monitor.folder / "no-port")


def test_a_dashboard_that_fails_is_not_taken_for_the_users_stop(monitor, terminal):
    (monitor.folder / "sitecustomize.py").write_text(
        "import monitor.outputs.dashboard.screen as screen\ndraw = screen.draw\n"
        "screen.draw = lambda state, *more: 1 / 0 if state.quality else draw(state, *more)\n"
    )
    words = "start --board synthetic --mqtt off"
    ended = monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs).finish(1)
    assert "run.log" in ended.errors
    assert "ZeroDivisionError" in log_of(monitor)
    assert monitor.logged()[-2]["reason"] == "ended by an error"
