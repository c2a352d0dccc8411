"""Typed records to and from users' files, with one plain message that names a faulty field.

It is here because this is the lowest package that reads files; all the others use it too.
"""

import json
import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import inspect

Record = TypeVar("Record")
MAX_JSON_BYTES = 64 << 20
_WORDS: dict[type[inspect.Type], str] = {
    inspect.StrType: '"text in quotes"',
    inspect.IntType: "a whole number",
    inspect.FloatType: "a number",
    inspect.BoolType: "true or false",
    inspect.DateTimeType: "a date and time",
    inspect.ListType: "a list in [square brackets]",
    inspect.VarTupleType: "a list in [square brackets]",
}


class RecordError(ValueError):
    """Says what is wrong with which field. Whoever read the file adds its name and the cure."""


class VersionError(RecordError):
    """The file states a format version that this release does not read."""


def _from_numpy(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be part of a record")


def _to_numpy(kind: type, value: object) -> object:
    try:
        return np.array(value, dtype=np.float64) if kind is np.ndarray else value
    except OverflowError as error:
        raise ValueError(error) from error


_encoder = msgspec.json.Encoder(enc_hook=_from_numpy)


def to_plain(record: object) -> Any:
    """Return a record as dicts, lists, texts and numbers."""
    return msgspec.to_builtins(record, enc_hook=_from_numpy)


def to_json(record: object, indent: int | None = None) -> str:
    """Return JSON in ASCII, which any pipe or terminal carries; numbers read back exactly."""
    if indent is not None:
        return json.dumps(to_plain(record), indent=indent)
    try:
        return _encoder.encode(record).decode("ascii")
    except UnicodeError:  # msgspec is the faster, but escapes no letters
        return json.dumps(to_plain(record), separators=(",", ":"), allow_nan=False)


def to_record(values: object, kind: type[Record]) -> Record:
    """Check plain values against a type, and build it; raise RecordError for the first fault."""
    try:
        return msgspec.convert(values, kind, dec_hook=_to_numpy)
    except msgspec.ValidationError as error:
        raise RecordError(_explain(str(error), kind)) from error


def read_versioned(path: Path, versions: dict[int, type[Record]]) -> Record:
    """Read JSON as the type that its ``format_version`` names; raise OSError or RecordError."""
    with path.open("rb") as file:
        content = file.read(MAX_JSON_BYTES + 1)
    if len(content) > MAX_JSON_BYTES:
        raise RecordError(f"it is larger than {MAX_JSON_BYTES >> 20} MB")
    try:
        values = json.loads(content)
    except json.JSONDecodeError as error:
        raise RecordError(f"line {error.lineno} is not valid JSON") from error
    except (ValueError, RecursionError) as error:
        raise RecordError("it is not valid JSON") from error
    version = values.get("format_version") if isinstance(values, dict) else None
    if not isinstance(version, int):
        raise RecordError("format_version must be there, as a whole number")
    if version not in versions:
        raise VersionError(f"its format version is {version}, which this monitor does not read")
    return to_record(values, versions[version])


def _bare(info: inspect.Type) -> inspect.Type:
    """Look through annotations, and through ``| None``."""
    if isinstance(info, inspect.Metadata):
        return _bare(info.type)
    return _bare(info.types[0]) if isinstance(info, inspect.UnionType) else info


def _child(info: inspect.Type, step: str) -> inspect.Type:
    """Return the type of a field, a list's item or a table's value."""
    info = _bare(info)
    if isinstance(info, inspect.StructType):
        return next((f.type for f in info.fields if f.encode_name == step), info)
    if isinstance(info, inspect.DictType):
        return info.value_type
    return info.item_type if isinstance(info, inspect.CollectionType) else info


def _wanted(info: inspect.Type) -> str:
    """Word what a field takes: by its own description, or else by its type."""
    if isinstance(info, inspect.UnionType):
        return _wanted(info.types[0])
    if isinstance(info, inspect.Metadata):
        return (info.extra_json_schema or {}).get("description") or _wanted(info.type)
    if isinstance(info, inspect.LiteralType):
        return " or ".join(map(str, info.values))
    if isinstance(info, inspect.StructType | inspect.DictType):
        return "a table of named values"
    return _WORDS.get(type(info), "as the monitor wrote it")


def _explain(message: str, kind: type) -> str:
    """Reword msgspec's "Expected `float`, got `str` - at `$.step[0].duration_s`"."""
    fault, _, path = message.partition(" - at `$")
    info, place = inspect.type_info(kind), ""
    for name, index in re.findall(r"\.(\w+)|\[(\d*)", path):
        info = _child(info, name)
        if name:
            place = f"{name} of {place}" if place else name
        elif index:
            place = re.sub(r"^\w*", rf"\g<0> {int(index) + 1}", place, count=1)
    of_place = f" of {place}" if place else ""
    if unknown := re.fullmatch("Object contains unknown field `(.*)`", fault, re.DOTALL):
        known = ", ".join(field.encode_name for field in getattr(_bare(info), "fields", ()))
        return f"'{unknown[1]}' is not a setting{of_place}. The settings are {known}"
    if missing := re.fullmatch("Object missing required field `(.*)`", fault):
        return f"{missing[1]}{of_place} is missing"
    if isinstance(_bare(info), inspect.StructType) and not fault.startswith("Expected `"):
        return f"{place}: {fault}" if place else fault  # the record's own __post_init__ spoke
    return f"{place or 'its content'} must be {_wanted(info)}"
