"""Write docs/schemas from the types in ``monitor.messages``."""

import json
from pathlib import Path

import msgspec

from monitor.messages.envelope import Header
from monitor.messages.public import MESSAGE_TYPES, LastWill

FOLDER = Path(__file__).parent / "schemas"
_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
# Where this field is null, the message must give a reason; a type cannot say that.
_NEEDS_REASON = {"classification": "label", "intent": "intent"}


def _message_schema(kind: str) -> dict[str, object]:
    types = [MESSAGE_TYPES[kind], *([LastWill] if kind == LastWill.kind else [])]
    shapes, definitions = msgspec.json.schema_components(types)
    fields = shapes[0] if len(shapes) == 1 else {"anyOf": list(shapes)}
    if kind in _NEEDS_REASON:
        fields["if"] = {"properties": {_NEEDS_REASON[kind]: {"const": None}}}
        fields["then"] = {"properties": {"reason": {"type": "string"}}}
    return {
        **_DIALECT,
        "title": f"monitor/v1/<bed>/{kind}",
        "allOf": [{"$ref": "envelope.json"}, {"$ref": "#/$defs/fields"}],
        "properties": {"type": {"const": kind}},
        "$defs": {"fields": fields, **definitions},
    }


def schemas() -> dict[str, str]:
    """Return the content of each file, by its name."""
    envelope = _DIALECT | msgspec.json.schema_components([Header])[1][Header.__name__]
    found = {"envelope": envelope, **{kind: _message_schema(kind) for kind in MESSAGE_TYPES}}
    return {f"{name}.json": json.dumps(schema, indent=1) + "\n" for name, schema in found.items()}


if __name__ == "__main__":
    for name, content in schemas().items():
        (FOLDER / name).write_text(content, encoding="utf-8")
