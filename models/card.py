"""What a model file says about itself."""

import json
from contextlib import suppress
from typing import Any, Literal, TypeAlias

import msgspec

from protocol.records import RecordError, VersionError, to_plain, to_record

FORMAT_VERSION = 1
# The names of the graph's two ends.
INPUT = "features"
OUTPUT = "probabilities"
# The metadata holds these fields as they are, and all others as JSON.
_TEXT_FIELDS = ("method", "evidence")

Evidence: TypeAlias = Literal["simulated", "recorded"]


class Card(msgspec.Struct, frozen=True, omit_defaults=True):
    """All that is needed to use a model and to judge it; one ONNX metadata entry per field."""

    method: str
    options: dict[str, Any]  # free-form: each method has its own
    channels: list[str]
    labels: list[str]
    evidence: Evidence
    n_people: int
    validation: dict[str, Any]  # by-person scores; free-form: each trainer stores its own
    notes: list[str]
    min_coupling: float  # the monitor's limit when it was trained; today's holds for every model
    fingerprints: list[int]  # one per training recording, to notice a test on the same data
    needs_side: bool = False  # any label but the first stands only beside a named hemisphere

    def to_metadata(self) -> dict[str, str]:
        """Return the entries for the model file."""
        metadata = {"format_version": str(FORMAT_VERSION)}
        for name, value in to_plain(self).items():
            metadata[name] = value if name in _TEXT_FIELDS else json.dumps(value)
        return metadata

    @classmethod
    def from_metadata(cls, metadata: dict[str, str]) -> "Card":
        """Read and check the entries; raise RecordError with what is wrong."""
        if "format_version" not in metadata:
            raise RecordError("it was not made by `monitor train`")
        if metadata["format_version"] != str(FORMAT_VERSION):
            raise VersionError(
                f"its format version is {metadata['format_version']}, which needs a newer monitor"
            )
        values = {
            name: _parse(name, metadata[name]) for name in cls.__struct_fields__ if name in metadata
        }
        try:
            return to_record(values, cls)
        except RecordError as error:
            raise RecordError(f"in its metadata, {error}") from error


def _parse(name: str, text: str) -> object:
    """Return an entry's value. What is not JSON stays text, for the card to refuse by name."""
    value: object = text
    if name not in _TEXT_FIELDS:
        with suppress(ValueError, RecursionError):
            value = json.loads(text)
    # Version 1 allows any item in these two lists, and no answer depends on them.
    if name == "notes" and isinstance(value, list):
        return [str(note) for note in value]
    if name == "fingerprints" and isinstance(value, list):
        return [item for item in value if type(item) is int]
    return value
