"""Rebuild the healthy reference and the starter model, and print their figures.

Usage: python -m models.starter.build MANIFEST, whose healthy people are labelled control.
"""

import json
import sys
from pathlib import Path

from models.reference import REFERENCE_PATH
from models.runtime import STARTER_PATH
from models.starter.healthy import build_reference
from models.starter.model import build_starter
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from protocol.records import to_plain


def main(manifest: Path) -> None:
    """Write both files into the package."""
    workers = Workers(n_jobs=-1)
    controls = [entry for entry in read_manifest(manifest) if entry.label == "control"]
    reference = build_reference(controls, workers)
    REFERENCE_PATH.write_text(json.dumps(to_plain(reference)) + "\n", encoding="utf-8")
    content, validation = build_starter(controls, workers)
    STARTER_PATH.write_bytes(content)
    print(json.dumps(validation.to_plain(), indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
