"""Rebuild the healthy reference and the starter model, and print the starter's scores.

Usage: python -m models.starter.build DATA, the folder that holds rest/ and other-labs/.
"""

import json
import sys
from pathlib import Path

from acquisition.formats import ReadOptions
from dsp.screening import Limits
from models.reference import BUILT_IN, REFERENCE_PATH, Reference
from models.runtime import STARTER_PATH
from models.starter.limits import choose_limits
from models.starter.model import build_starter, validate
from models.starter.people import MONTAGE, Simulated, simulate, volunteers
from models.training.healthy import pool
from models.training.parallel import Workers
from models.training.volunteers import Measured, Volunteer, measure

_SOURCE = "van Hees et al. 2018, Baghdadi et al. 2019, kojimainlearning/consumer_food_research"
_WORKERS = Workers(n_jobs=-1)


def simulate_all(data: Path) -> list[Simulated]:
    """Make every healthy recording's copies."""
    return _WORKERS.map("", simulate, [(each, seed) for seed, each in enumerate(volunteers(data))])


def measure_all(recordings: list[Volunteer], limits: Limits) -> list[Measured]:
    """Measure the recordings as they are."""
    return _WORKERS.map(
        "", measure, [(each, MONTAGE, limits, ReadOptions()) for each in recordings]
    )


def build_reference(measured: list[Measured], limits: Limits) -> Reference:
    """Pool them under the built-in reference's name."""
    return pool(measured, MONTAGE, limits, BUILT_IN, _SOURCE)


def main(data: Path) -> None:
    """Write both files into the package."""
    recordings = simulate_all(data)
    limits = choose_limits(recordings)
    measured = measure_all([each.volunteer for each in recordings], limits)
    REFERENCE_PATH.write_text(build_reference(measured, limits).to_json(), encoding="utf-8")
    scores = validate(recordings).to_plain()
    STARTER_PATH.write_bytes(build_starter(recordings, limits, scores))
    print(limits, json.dumps(scores, indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
