"""Devices on a pseudo-terminal: one that does as a test says, and the compiled sketch."""

import os
import pty
import select
import shutil
import subprocess
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.commands import ROOT, eventually

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
UNO = "-mmcu=atmega328p -DF_CPU=16000000L -DARDUINO=10819 -DARDUINO_AVR_UNO -DARDUINO_ARCH_AVR"


def open_port(link):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    return ours, theirs


def obedient(line):
    word, *rest = line.split() or [""]
    return {"PING": b"READY\n", "MOVE": f"MOVED {''.join(rest[1:])}\n".encode()}.get(word, b"")


class SerialDevice:
    """``answer`` gives the bytes for each line. While it is None, nothing is read."""

    def __init__(self, link):
        self.link, self.lines, self.times, self.answer = link, [], [], obedient
        self.plug()

    def plug(self):
        self.ends, self._plugged = open_port(self.link), True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        begun = b""
        while self._plugged:
            if select.select([self.ends[0]], [], [], 0.05)[0] and (answer := self.answer):
                *lines, begun = (begun + os.read(self.ends[0], 4096)).split(b"\n")
                for line in lines:
                    self.times.append(time.perf_counter())
                    self.lines.append(line.decode())
                    self.say(answer(line.decode()))
            elif self.answer is None:
                time.sleep(0.01)

    def say(self, data):
        with suppress(OSError):
            os.write(self.ends[0], data)

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            self.link.unlink()
            for end in self.ends:
                os.close(end)

    @property
    def moves(self):
        return [line for line in self.lines if line.startswith("MOVE")]


def build_uno(folder, *defines):
    """Compile the sketch as the Arduino IDE would, and the simulator around it."""
    if not (shutil.which("avr-gcc") and ARDUINO.is_dir() and Path("/usr/include/simavr").is_dir()):
        pytest.skip("gcc-avr, arduino-core-avr and libsimavr-dev are not installed")
    core = ARDUINO / "cores/arduino"
    own = ("wiring.c", "wiring_digital.c", "hooks.c", "main.cpp", "Print.cpp")
    sources = [core / name for name in (*own, "HardwareSerial.cpp", "HardwareSerial0.cpp")]
    common = ["avr-gcc", *UNO.split(), "-Os", "-ffunction-sections", "-fdata-sections"]
    common += ["-I", core, "-I", ARDUINO / "variants/standard"]
    sketch = ["-include", "Arduino.h", "-x", "c++", ROOT / "examples/relays/relays.ino"]
    for command in (
        [*common, "-std=gnu++11", "-Wall", "-Wextra", "-Werror", *defines, "-c", *sketch],
        [*common, "-std=gnu++11", "-c", core / "abi.cpp"],
        [*common, "-Wl,--gc-sections", "relays.o", "abi.o", *sources, "-o", "relays.elf"],
        ["gcc", "-O2", ROOT / "tests/support/uno.c", "-lsimavr", "-o", "uno"],
    ):
        subprocess.run(command, cwd=folder, check=True)


class Uno:
    def __init__(self, monitor, *defines):
        build_uno(monitor.folder, *defines)
        self.link = monitor.folder / "uno-port"
        ours, self.line = open_port(self.link)
        self.board = monitor.program(
            monitor.folder / "uno", "relays.elf", ours, stdin=subprocess.PIPE, pass_fds=[ours]
        )
        os.close(ours)
        eventually(lambda: "started\n" in self.board.lines, "the board to start")

    def relays(self, change):
        """Each time that one was ``closed`` or ``open``: the hand, and the monotonic time."""
        found = (line.split() for line in self.board.lines if line.startswith(change))
        return [(hand, float(at)) for _, hand, at in found]

    def button(self, pressed):
        self.board.process.stdin.write("s" if pressed else "g")
        self.board.process.stdin.flush()
