"""The decoder with each person left out, and what each of its rules buys.

It runs the pipeline of ``monitor replay`` in this process, where the parameters can be changed.
"""

import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

from acquisition.formats import ReadOptions
from benchmarks.confounds import SIZES
from benchmarks.imagery import RUNS, people, sessions, with_sham
from benchmarks.therapy import IN_FEEDBACK, LONG_CALIBRATION, MONTAGES, Counts, Outcome
from models.intent.params import FALSE_RATES, PARAMS, Params
from monitor.analysis.choices import Choices
from monitor.analysis.recorded import open_replay
from monitor.pipeline.core import Pipeline
from protocol.cues import Sensitivity
from protocol.records import to_plain

_EPOC, _CAP = MONTAGES
_MOST_FALSE = 0.12  # at `strict`
_GRID = [replace(PARAMS, discount=each) for each in (0.6, 0.7, 0.8)]
_WITHOUT = {
    "Nothing": {},
    "The motor veto": {"veto": 1e3},
    "The cap on rises": {"most_rise": math.inf},
    "The guard against closed eyes": {"alpha_rise": 1e3},
    "A higher threshold for clear trying": {"of_the_way": 0.0},
    "A baseline that forgets": {"baseline_s": 1e6},
    "A baseline that starts anew after a jump": {"jump": math.inf},
    "Not learning rest from an attempt": {"not_rest": 0.0},
    "Dropping clenched hops": {"clench": math.inf},
}
_SHAMS = ("eyes open", "alpha falls", "glances", "jaw loosens")


def outcome_of(path: Path, params: Params, choices: Choices) -> Outcome:
    """Replay a file without indices or labels, on which no trigger depends."""
    replay = open_replay(path, choices, ReadOptions())
    replay = replace(replay, analysis=replace(replay.analysis, params=params))
    with patch.object(Pipeline, "_measure", lambda *_, **__: []):
        return Outcome.of([{"type": each.kind, **to_plain(each)} for _, each in replay.messages()])


def _count(
    folder: Path,
    task: str,
    montage: str,
    level: Sensitivity,
    kind: str,
    params: Params,
    person: str,
) -> Counts:
    counts, choices = (
        Counts(),
        Choices("therapy", n_calibration=LONG_CALIBRATION, sensitivity=level),
    )
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "session.edf"
        for calibration, probes in sessions(folder, person, task, LONG_CALIBRATION):
            probe = probes["eyes open" if kind in SIZES else kind].on(MONTAGES[montage])
            probe = with_sham(probe, kind) if kind in SIZES else probe
            calibration.on(MONTAGES[montage]).then(probe).write(path)
            counts.add_run(kind, probe, outcome_of(path, params, choices))
    return counts


@cache
def by_person(folder: Path, *case: object) -> list[Counts]:
    """Take a task, a montage, a level, a probe and the parameters."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(_count, folder, *case), people(folder)))


def _rates(counted: list[Counts]) -> str:
    total = sum(counted, Counts())
    return f"{total.rate('hits'):.0%}, {total.rate(IN_FEEDBACK):.0%}"


def _chosen_without(at: int, folder: Path) -> Params:
    """The most hits in the other people's runs of both kinds, while their false rate holds."""

    def merit(params: Params) -> tuple[float, float]:
        cases = product(RUNS, MONTAGES)
        counted = (by_person(folder, *case, "strict", "hits", params) for case in cases)
        total = sum((sum(own[:at] + own[at + 1 :], Counts()) for own in counted), Counts())
        return -max(total.rate(IN_FEEDBACK), _MOST_FALSE), total.rate("hits")

    return max(_GRID, key=merit)


def _print_left_out(folder: Path) -> None:
    chosen = [_chosen_without(at, folder) for at in range(len(people(folder)))]
    print(f"Discounts chosen: {[each.discount for each in chosen]}")
    print("| | Hits, rest | Eyes closed | By person |")
    for montage, level in product(MONTAGES, FALSE_RATES):
        hits, closed = (
            [
                by_person(folder, "imagined", montage, level, kind, own)[at]
                for at, own in enumerate(chosen)
            ]
            for kind in ("hits", "eyes closed")
        )
        total, each = sum(closed, Counts()), " ".join(f"{own.rate('hits'):.0%}" for own in hits)
        eyes = f"{total.rate('eyes closed'):.1%} of {total.cues['eyes closed']}"
        print(f"| {montage}, {level} | {_rates(hits)} | {eyes} | {each} |", flush=True)


def _print_rules(folder: Path) -> None:
    print(f"| Without | {' | '.join(RUNS)} | eyes closed | {' | '.join(_SHAMS)} |")
    for rule, changes in _WITHOUT.items():
        params = replace(PARAMS, **changes)
        cells = [_rates(by_person(folder, task, _CAP, "strict", "hits", params)) for task in RUNS]
        for kind in ("eyes closed", *_SHAMS):
            total = sum(by_person(folder, "imagined", _EPOC, "strict", kind, params), Counts())
            cells.append(f"{total.rate(kind):.0%}")
        print(f"| {rule} | {' | '.join(cells)} |", flush=True)


def run(data: Path) -> None:
    """Print the tables of docs/validation.md."""
    _print_left_out(data / "imagery")
    _print_rules(data / "imagery")
