"""What a model file says about itself."""

import json
from dataclasses import asdict, dataclass, fields
from typing import Any, get_origin

FORMAT_VERSION = 1
# The names of the graph's two ends.
INPUT = "features"
OUTPUT = "probabilities"


@dataclass(frozen=True)
class Card:
    """All that is needed to use a model and to judge it; one ONNX metadata entry per field."""

    method: str
    options: dict[str, Any]
    channels: list[str]
    labels: list[str]
    evidence: str
    n_people: int
    validation: dict[str, Any]  # by-person scores
    notes: list[str]
    min_coupling: float  # signal whose channels share less than this is unlike any it has seen
    fingerprints: list[int]  # one per training recording, to notice a test on the same data

    def to_metadata(self) -> dict[str, str]:
        """Return texts as they are, and everything else as JSON."""
        entries = {"format_version": FORMAT_VERSION, **asdict(self)}
        return {
            key: value if isinstance(value, str) else json.dumps(value)
            for key, value in entries.items()
        }

    @classmethod
    def from_metadata(cls, metadata: dict[str, str]) -> "Card":
        """Read and check the entries; raise ValueError with what is wrong."""
        if "format_version" not in metadata:
            raise ValueError("it was not made by `monitor train`")
        if metadata["format_version"] != str(FORMAT_VERSION):
            raise ValueError(
                f"its format version is {metadata['format_version']}, which needs a newer monitor"
            )
        values = {}
        for field in fields(cls):
            text = metadata.get(field.name)
            value = text if field.type is str or text is None else json.loads(text)
            if not isinstance(value, get_origin(field.type) or field.type):  # type: ignore[arg-type]
                raise ValueError(f"its metadata lacks a valid '{field.name}'")
            values[field.name] = value
        card = cls(**values)
        if card.evidence not in ("simulated", "recorded") or not all(
            isinstance(label, str) for label in card.labels
        ):
            raise ValueError("its evidence or labels are not valid")
        return card
