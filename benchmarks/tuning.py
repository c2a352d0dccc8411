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


def _count(
    folder: Path, sites: tuple[str, ...], setting: tuple[float, float], person: str
) -> Counts:
    counts, least = Counts(), dict.fromkeys((True, False), setting[0])
    changed = patch.multiple(threshold, _LEAST_THRESHOLD=least, _MOTOR_WEIGHT=setting[1])
    with changed, tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "session.edf"
        for calibration, probes in sessions(folder, person, "imagined", LONG_CALIBRATION):
            calibration.then(probes["hits"]).on(sites).write(path)
            counts.add_run("hits", probes["hits"], _outcome(path))
    return counts


def _merit(by_person: list[Counts]) -> tuple[float, float]:
    """The most hits, among the settings whose false rate holds."""
    total = sum(by_person, Counts())
    return -max(total.rate(IN_FEEDBACK), _MOST_AT_REST), total.rate("hits")


def _rates(by_person: list[Counts]) -> str:
    total = sum(by_person, Counts())
    return f"hits {total.rate('hits'):.0%}, {IN_FEEDBACK} {total.rate(IN_FEEDBACK):.1%}"


def run(data: Path) -> None:
    """Print what each setting gives, and what all get under the settings chosen without them."""
    folder, codes = data / "imagery", people(data / "imagery")
    for name, sites in MONTAGES.items():
        with ProcessPoolExecutor() as pool:
            counted = {
                each: list(pool.map(partial(_count, folder, sites, each), codes)) for each in _GRID
            }
        for (least, weight), by_person in counted.items():
            print(f"{name}, threshold {least}, motor weight {weight}: {_rates(by_person)}")
        held_out = []
        for at in range(len(codes)):
            best = max(_GRID, key=lambda each: _merit(counted[each][:at] + counted[each][at + 1 :]))
            held_out.append(counted[best][at])
        print(f"{name}, each person left out: {_rates(held_out)}", flush=True)
