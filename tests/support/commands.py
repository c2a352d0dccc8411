"""Running the real command in processes of its own."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from acquisition.liblsl import LOOPBACK_CONFIG
from tests.support.forked import COMMANDS, run_forked

ROOT = Path(__file__).parents[2]
PATIENCE_S = 60
# No test may reach the developer's broker, headset or desktop.
_NOT_INHERITED = ("MONITOR_", "EMOTIV_", "DBUS_", "DISPLAY", "WAYLAND_")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, what="the condition"):
    """Wait for another process; the limit is only there to end a test that has failed."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def strict_json(line):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(line, parse_constant=refuse)


class Output:
    def __init__(self, lines, error_lines):
        self.lines, self.error_lines = lines, error_lines

    @property
    def messages(self):
        return [strict_json(line) for line in list(self.lines) if line.endswith("\n")]

    @property
    def errors(self):
        return "".join(self.error_lines)

    def ended_with(self, code, status):
        assert "Traceback" not in self.errors, self.errors
        assert status is None or code == status, self.errors
        return self


class Running(Output):
    """A process whose lines of output are gathered as they come."""

    def __init__(self, command, **settings):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(
            command, text=True, start_new_session=True, **(pipes | settings)
        )
        super().__init__([], [])
        self.arrivals = []
        streams = ((self.process.stdout, self.lines), (self.process.stderr, self.error_lines))
        self._readers = [
            threading.Thread(target=self._read, args=pair, daemon=True)
            for pair in streams
            if pair[0]
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, stream, lines):
        with stream:
            for line in stream:
                if lines is self.lines:
                    self.arrivals.append(time.time())
                lines.append(line)

    def until(self, kind, test=lambda _: True, after=0, **fields):
        def found():
            wanted = (m for m in self.messages if m["type"] == kind and m["seq"] >= after)
            match = next((m for m in wanted if fields.items() <= m.items() and test(m)), None)
            assert match or any(reader.is_alive() for reader in self._readers), self.errors
            return match

        return eventually(found, f"{kind} {fields}")

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def child(self, word):
        living = (each for each in self.family()[1:] if each.status() != psutil.STATUS_ZOMBIE)
        return next(process for process in living if word in " ".join(process.cmdline()))

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def finish(self, status=0):
        code = self.process.wait(3 * PATIENCE_S)
        for reader in self._readers:
            reader.join(PATIENCE_S)
        return self.ended_with(code, status)

    def interrupt(self):
        self.signal_all(signal.SIGINT)
        return self.finish()


def warns(words):
    return lambda status: any(words in warning for warning in status["warnings"])


def all_gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    return eventually(lambda: not any(map(alive, processes)), "the processes to end")


class Monitor:
    def __init__(self, folder):
        self.folder, self.data, self._started = folder, folder / "data" / "stroke-eeg-monitor", []
        # A session id of its own hides the streams of tests that run at the same time.
        lsl = LOOPBACK_CONFIG.replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}")
        (folder / "lsl.cfg").write_text(lsl)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
        self.env = inherited | {
            "LSLAPICFG": str(folder / "lsl.cfg"),
            "XDG_DATA_HOME": str(folder / "data"),
            "XDG_CONFIG_HOME": str(folder / "config"),
            "XDG_CACHE_HOME": str(folder / "cache"),
            "PYTHONPATH": f"{folder}{os.pathsep}{ROOT}",
            "PYTHONUTF8": "1",
            "MPLCONFIGDIR": str(ROOT / ".matplotlib_cache"),  # or each test would list the fonts
            "BROWSER": "true",
        }

    def program(self, *command, **settings):
        running = Running(
            [str(word) for word in command], env=self.env, cwd=self.folder, **settings
        )
        self._started.append(running)
        return running

    def spawn(self, words, *more, **settings):
        return self.program(sys.executable, "-m", "monitor", *words.split(), *more, **settings)

    def start(self, words, *more, **settings):
        mqtt = "" if "--mqtt " in words or "--listen" in words else "--mqtt off"
        return self.spawn(f"start --json --no-report {mqtt} {words}", *more, **settings)

    def run(self, words, *more, status=0):
        command = [*words.split(), *map(str, more)]
        # A module in the test's folder stands in for a library, which must then be imported anew.
        if not command or command[0] not in COMMANDS or any(self.folder.glob("*.py")):
            return self.spawn(words, *more).finish(status)
        code, *streams = run_forked(command, self.env, self.folder, 3 * PATIENCE_S)
        return Output(*streams).ended_with(code, status)

    def replay(self, path, words=""):
        return self.run(f"replay --json --speed max {words}", path).messages

    def refuses(self, words, *more):
        errors = self.run(words, *more, status=2).errors
        assert errors.count("\n") == 1, errors
        return errors

    def sender(self, **settings):
        running = self.program(sys.executable, "-m", "tests.support.sender", json.dumps(settings))
        eventually(lambda: running.lines, "the sender")
        return running

    def logged(self):
        """The messages that the latest run has saved so far."""
        path = self.runs[-1] / "results.jsonl" if self.runs else None
        lines = path.read_text().splitlines(keepends=True) if path and path.exists() else []
        return [json.loads(line) for line in lines if line.endswith("\n")]

    @property
    def runs(self):
        return sorted(path.parent for path in self.data.glob("*/*/run.json"))

    def close(self):
        for running in self._started:
            running.signal_all(signal.SIGKILL)
            running.process.wait()
