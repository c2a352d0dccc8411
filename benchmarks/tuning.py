"""Choosing the decoder's threshold and motor weight with each person left out in turn."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

from acquisition.formats import ReadOptions
from benchmarks.imagery import people, sessions
from benchmarks.therapy import IN_FEEDBACK, LONG_CALIBRATION, MONTAGES, Counts, Outcome
from models.intent import threshold
from monitor.analysis.choices import Choices
from monitor.analysis.recorded import open_replay
from protocol.records import to_plain

_GRID = list(product((0.9, 1.0, 1.1, 1.25), (0.0, 0.3)))
_MOST_AT_REST = 0.10


def _outcome(path: Path) -> Outcome:
    """Do what ``monitor replay`` does, but in this process, where the settings can be changed."""
    replay = open_replay(path, Choices("therapy", n_calibration=LONG_CALIBRATION), ReadOptions())
    return Outcome.of([{"type": each.kind, **to_plain(each)} for _, each in replay.messages()])


def _count(folder: Path, setting: tuple[float, float], person: str) -> dict[str, Counts]:
    counts = {name: Counts() for name in MONTAGES}
    changed = patch.multiple(threshold, _LEAST_THRESHOLD=setting[0], _MOTOR_WEIGHT=setting[1])
    with changed, tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "session.edf"
        own = sessions(folder, person, "imagined", LONG_CALIBRATION)
        for (calibration, probes), (name, sites) in product(own, MONTAGES.items()):
            calibration.then(probes["hits"]).on(sites).write(path)
            counts[name].add_run("hits", probes["hits"], _outcome(path))
    return counts


def _merit(by_person: list[dict[str, Counts]]) -> tuple[float, float]:
    """The most hits, among the settings whose false rate holds with both montages together."""
    total = sum((counts for each in by_person for counts in each.values()), Counts())
    return -max(total.rate(IN_FEEDBACK), _MOST_AT_REST), total.rate("hits")


def run(data: Path) -> None:
    """Print each person's setting, and what all get under the settings chosen without them."""
    folder, codes = data / "imagery", people(data / "imagery")
    with ProcessPoolExecutor() as pool:
        counted = {each: list(pool.map(partial(_count, folder, each), codes)) for each in _GRID}
    totals = {name: Counts() for name in MONTAGES}
    for at, person in enumerate(codes):
        best = max(_GRID, key=lambda each: _merit(counted[each][:at] + counted[each][at + 1 :]))
        print(f"Without {person}: threshold {best[0]}, motor weight {best[1]}")
        for name in MONTAGES:
            totals[name] += counted[best][at][name]
    for name, total in totals.items():
        print(f"{name}: hits {total.rate('hits'):.0%}, {IN_FEEDBACK} {total.rate(IN_FEEDBACK):.0%}")
    print("With everyone:", max(_GRID, key=lambda each: _merit(counted[each])))
