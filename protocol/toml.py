"""Reading users' TOML files: protocols, languages and settings."""

import codecs
import re
import tomllib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from protocol.records import Record, RecordError, VersionError, to_record

_VERSION = 1
_MAX_BYTES = 1 << 20
_QUOTED = "'[^'\n]*'|\"[^\"\n]*\""


def _as_typed(quoted: re.Match[str]) -> str:
    with suppress(ValueError):
        if tomllib.loads(f"path = {quoted[0]}")["path"].isprintable():
            return quoted[0]
    return quoted[0].replace("\\", "\\\\") if quoted[0].startswith('"') else quoted[0]


def _parse(text: str, paths: Collection[str]) -> dict[str, object]:
    r"""Take "C:\Users" and "C:\new" as typed: as escapes they are invalid, or give no path."""
    with suppress(ValueError):
        document = tomllib.loads(text)
        values = [document.get(key) for key in paths]
        texts = (each for value in values for each in (value if type(value) is list else [value]))
        if all(str(each).isprintable() for each in texts):
            return document
    for key in paths:
        entry = rf"""(?m)^[ \t]*{key}[ \t]*=[ \t]*(?:\[(?:{_QUOTED}|[^]'"])*|{_QUOTED})"""
        text = re.sub(entry, lambda found: re.sub(_QUOTED, _as_typed, found[0]), text)
    return tomllib.loads(text)


def read_toml(path: Path, kind: type[Record], paths: Collection[str] = ()) -> Record:
    """Read a record, as Windows editors save it too; raise RecordError with the faulty place.

    ``paths`` are the keys that hold paths.
    """
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise RecordError("it is larger than 1 MB, so it may be the wrong file")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:  # a guessed code page could show the patient wrong words
        raise RecordError("it must be saved with the encoding UTF-8") from error
    try:
        document = _parse("\n".join(text.splitlines()), paths)
    except (ValueError, RecursionError) as error:
        cure = (
            ". Put text with a \\ in 'single quotes'" if re.search("hex|\\\\", str(error)) else ""
        )
        raise RecordError(f"it is not valid TOML: {error}{cure}") from error
    if document.pop("version", _VERSION) != _VERSION:
        raise VersionError(
            f"its version is not the number {_VERSION}, and may need a newer monitor"
        )
    return to_record(document, kind)
