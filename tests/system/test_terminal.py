"""The dashboard on a real pseudo-terminal."""

import termios

from tests.support.commands import eventually, warns
from tests.support.signals import of_type, results


def start(monitor, terminal):
    words = "start --board synthetic --mqtt off --no-report"
    return monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)


def test_keys_the_bell_and_a_restored_terminal(monitor, terminal):
    before = termios.tcgetattr(terminal.theirs)
    live = start(monitor, terminal)
    terminal.press("", "Press Enter")
    terminal.press("", "Keep your eyes open")
    terminal.press("s", "TRIGGERS STOPPED")
    terminal.press(" ", "Press Space")
    terminal.press(" ", "Keep your eyes open")
    terminal.press("v", "therapist's view")
    terminal.press("q", "\x1b[?1049l")
    live.finish()
    assert termios.tcgetattr(terminal.theirs) == before
    assert b"\a" in terminal.output
    assert terminal.output.rfind(b"\x1b[?25h") > terminal.output.rfind(b"\x1b[?25l")
    assert [m["cue"] for m in of_type(monitor.logged(), "cue")] == ["eyes_open", None, "eyes_open"]
    assert results(monitor.replay(monitor.runs[0])) == results(monitor.logged())


def test_a_blocked_terminal_then_ctrl_c(monitor, terminal):
    before = termios.tcgetattr(terminal.theirs)
    live = start(monitor, terminal)
    terminal.press("", "Press Enter")
    termios.tcflow(terminal.theirs, termios.TCOOFF)
    eventually(lambda: any(map(warns("blocked"), of_type(monitor.logged(), "status"))))
    termios.tcflow(terminal.theirs, termios.TCOON)
    live.interrupt()
    assert monitor.logged()[-1]["gaps"] == 0
    assert termios.tcgetattr(terminal.theirs) == before
