"""A program written against a release keeps working. Never take a line out of a release's list."""

import hashlib
import re
from pathlib import Path

import pytest

from tests.released import surface
from tests.support.signals import ROOT

RELEASED = {
    line for path in Path(__file__).parent.glob("*.txt") for line in path.read_text().splitlines()
}
PARTS = {
    "monitor": lambda _: surface.flags(),
    "python": lambda _: surface.python_names(),
    "message|json (inspect|history|doctor|watch)": surface.bedside_fields,
    "json (train|evaluate|select)": surface.training_fields,
}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_has_gone(part, monitor, monkeypatch):
    for name, value in monitor.env.items():
        monkeypatch.setenv(name, value)
    promised = {line for line in RELEASED if re.match(part, line)}
    assert promised
    assert sorted(promised - set(PARTS[part](monitor.folder))) == []


def test_every_promise_is_checked():
    assert [line for line in RELEASED if not re.match("|".join(PARTS), line)] == []


@pytest.mark.parametrize(
    ("folder", "digest"),
    [
        ("stored/v1", "901d4ffb9b85fc0c"),
        ("stored/v1-standard", "8ece58646881c2f3"),
        ("stored/v2", "a04d632d0033785e"),
        ("stored/v2-faint", "02c9d37bf48fad5d"),
        ("stored/v3", "5d95dc07c6018e54"),
        ("released/schemas", "617cc2b5b2cc098d"),
        ("released/schemas-4701ce1", "f328dada864dc869"),
    ],
)
def test_released_files_are_as_they_were(folder, digest):
    paths = sorted(path for path in (ROOT / "tests" / folder).rglob("*") if path.is_file())
    assert hashlib.sha256(b"".join(map(Path.read_bytes, paths))).hexdigest()[:16] == digest
