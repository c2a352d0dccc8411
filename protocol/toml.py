"""Reading users' TOML files: protocols, languages and settings."""

import codecs
import tomllib
from pathlib import Path

from protocol.records import Record, RecordError, VersionError, to_record

_VERSION = 1
_MAX_BYTES = 1 << 20


def read_toml(path: Path, kind: type[Record]) -> Record:
    """Read a record, as Windows editors save it too; raise RecordError with the faulty place."""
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
        document = tomllib.loads("\n".join(text.splitlines()))
    except (ValueError, RecursionError) as error:
        raise RecordError(f"it is not valid TOML: {error}") from error
    if document.pop("version", _VERSION) != _VERSION:
        raise VersionError(
            f"its version is not the number {_VERSION}, and may need a newer monitor"
        )
    return to_record(document, kind)
