"""What differs between systems. Where Linux cannot show a fault, it is played to our code."""

import os
import re
import sys
from pathlib import Path

import pytest

from acquisition.store import files
from acquisition.system import posix
from tests.support.commands import ROOT


def test_no_other_module_asks_for_the_system_or_takes_the_coarse_clock():
    asks = re.compile(
        r"sys\.platform|os\.name|time\.monotonic|os\.fsync|signal\.SIG|"
        r"import (fcntl|termios|msvcrt|ctypes\.windll)"
    )
    packages = ("acquisition", "dsp", "models", "monitor", "protocol")
    paths = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    asking = {path.parent.name for path in paths if asks.search(path.read_text("utf-8"))}
    assert asking == {"system"}


@pytest.mark.parametrize("knows_the_command", [True, False])
def test_macos_flushes_the_drive(monkeypatch, knows_the_command):
    calls = []

    def fcntl(_, command):
        calls.append(command)
        if not knows_the_command:
            raise OSError

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(posix.fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(posix.fcntl, "fcntl", fcntl)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    posix.sync_to_drive(0)
    assert calls == ([51] if knows_the_command else [51, "fsync"])


@pytest.mark.parametrize("n_refusals", [3, 1000])
def test_a_file_is_replaced_although_a_scanner_holds_it(tmp_path, monkeypatch, n_refusals):
    waits, replace = [], Path.replace

    def held(partial, path):
        if len(waits) < n_refusals:
            raise PermissionError(13, "Access is denied")
        replace(partial, path)

    monkeypatch.setattr(files, "is_held_by_another", lambda error: error.errno == 13)
    monkeypatch.setattr(files.time, "sleep", waits.append)
    monkeypatch.setattr(Path, "replace", held)
    (path := tmp_path / "run.json").write_text("old")
    files.replace_file(path, "new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("run.json", "new")]
    assert 0 < sum(waits) < 4
