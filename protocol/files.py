"""Reading a user's protocol from TOML."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from protocol.builtin import FREE, STANDARD, TherapyPlan, therapy
from protocol.cues import TRIAL_CLASSES, Protocol, ProtocolError

FORMAT_VERSION = 1
_MAX_BYTES = 1 << 20
_MAX_STEP_S = 86_400
_STEP_KEYS = {"cue", "duration_s", "text", "phase"}
_EXAMPLE = 'Each step is three lines: [[step]], cue = "eyes_open", duration_s = 60.'


def load_protocol(name: str, plan: TherapyPlan) -> Protocol:
    """Return the built-in protocol of this name, or the one in this file."""
    if name == "therapy":
        return therapy(plan)
    if name in (STANDARD.name, FREE.name):
        return STANDARD if name == STANDARD.name else FREE
    path = Path(name)
    if not path.is_file():
        raise ProtocolError(
            f"There is no protocol '{name}'. Use standard, therapy, free, or the path of a TOML "
            "file."
        )
    try:
        return _parse(read_toml(path), path.stem)
    except ValueError as error:
        raise ProtocolError(f"{path} cannot be used as a protocol: {error}") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Read TOML as Windows editors save it too; raise ValueError with the place of any fault."""
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise ValueError("it is larger than 1 MB. Check that this is the right file.")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:  # a guessed code page could show the patient wrong words
        raise ValueError("it is not UTF-8 text. Save it again, with the encoding UTF-8.") from error
    try:
        return tomllib.loads("\n".join(text.splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"it is not valid TOML: {error}. Correct that line.") from error


def _parse(document: dict[str, Any], default_name: str) -> Protocol:
    if document.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(
            f"its version is not the number {FORMAT_VERSION}. Correct it, or update the monitor."
        )
    if unknown := set(document) - {"version", "name", "step"}:
        raise ValueError(f"'{min(unknown)}' is not a setting of a protocol. {_EXAMPLE}")
    tables = document.get("step")
    if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
        raise ValueError(f"it has no steps. {_EXAMPLE}")
    steps = [_parse_step(number, table) for number, table in enumerate(tables, start=1)]
    trials = [step for step in steps if step["phase"]]
    if [step["phase"] for step in trials] != sorted(step["phase"] for step in trials):
        raise ValueError("a calibration trial follows a feedback trial. Put calibration first.")
    for number, step in enumerate(trials, start=1):
        step["trial"] = number
    return Protocol.in_sequence(str(document.get("name", default_name)), steps)


def _parse_step(number: int, table: dict[str, Any]) -> dict[str, Any]:
    cue, duration_s, phase = table.get("cue"), table.get("duration_s"), table.get("phase")
    if unknown := set(table) - _STEP_KEYS:
        raise ValueError(f"step {number} has the unknown setting '{min(unknown)}'. {_EXAMPLE}")
    if not isinstance(cue, str) or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", cue) or cue == "all":
        raise ValueError(
            f"step {number} needs a cue of small letters, digits and _, other than 'all'. "
            f"{_EXAMPLE}"
        )
    if (
        isinstance(duration_s, bool)
        or not isinstance(duration_s, int | float)
        or not 1 <= duration_s <= _MAX_STEP_S
    ):
        raise ValueError(f"step {number} needs a duration_s from 1 to {_MAX_STEP_S}. {_EXAMPLE}")
    if phase is not None and (phase not in ("calibration", "feedback") or cue not in TRIAL_CLASSES):
        raise ValueError(
            f"step {number} has a phase, so that must be calibration or feedback, and its cue one "
            f"of {', '.join(TRIAL_CLASSES)}."
        )
    text = str(table["text"]) if "text" in table else None
    return {"name": cue, "duration_s": float(duration_s), "text": text, "phase": phase}
