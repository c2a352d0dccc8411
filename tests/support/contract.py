"""Checking messages against today's schemas, and those that were released."""

import json
from functools import cache

from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from tests.support.signals import ROOT


@cache
def _validator(folder, kind):
    schemas = {path.name: json.loads(path.read_text()) for path in (ROOT / folder).iterdir()}
    registry = Registry().with_resources((n, Resource.from_contents(s)) for n, s in schemas.items())
    return Draft202012Validator(schemas[f"{kind}.json"], registry=registry)


def check_contract(messages):
    assert messages
    for message in messages:
        for folder in ("docs/schemas", "tests/released/schemas", "tests/released/schemas-4701ce1"):
            if folder == "docs/schemas" or message["type"] != "assist":  # releases ignore it
                _validator(folder, message["type"]).validate(message)
