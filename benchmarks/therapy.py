"""How often real people earn a trigger through ``monitor replay``, and how often one is false."""

import json
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.imagery import PROBES, Stretch, people, sessions
from benchmarks.plain_decoder import PlainDecoder
from benchmarks.rig import MONITOR
from dsp.montage import EPOC
from protocol.builtin import TherapyPlan

_MOTOR = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
MONTAGES = {"EPOC sites": EPOC, "with motor sites": EPOC + _MOTOR}
LONG_CALIBRATION = 60
_CALIBRATIONS = {
    "imagined": (LONG_CALIBRATION, TherapyPlan().n_calibration),
    "executed": (LONG_CALIBRATION,),
}
# The rest trials of the run as recorded, each judged as if a hand had been cued.
IN_FEEDBACK = "rest in feedback"
_COLUMNS = (*PROBES, IN_FEEDBACK)


@dataclass(frozen=True)
class Outcome:
    """``passed``: a hand could trigger at some time in the run."""

    passed: bool
    trials: list[dict]

    @classmethod
    def of(cls, messages: list[dict]) -> "Outcome":
        """Read the messages of one run."""
        passed = any(each["type"] == "calibration" and each["hands"] for each in messages)
        return cls(passed, messages[-1]["therapy"]["trials"])


def count_triggers(outcome: Outcome) -> int:
    """Return the number of triggers in a run."""
    return sum(bool(trial["triggered_s"]) for trial in outcome.trials)


@dataclass
class Counts:
    """Triggers and hand cues by probe. Only ``hits`` counts the cues of a refused decoder."""

    n_passed: int = 0
    triggers: Counter[str] = field(default_factory=Counter)
    cues: Counter[str] = field(default_factory=Counter)
    delays_s: list[float] = field(default_factory=list)

    def add(self, kind: str, probe: Stretch, n_triggers: int) -> None:
        """Count one probe."""
        self.triggers[kind] += n_triggers
        self.cues[kind] += sum(cue.trial_type != "rest" for cue in probe.cues)

    def add_run(self, kind: str, probe: Stretch, outcome: Outcome) -> None:
        """Count one of our own runs."""
        if kind == "hits" or outcome.passed:
            self.add(kind, probe, count_triggers(outcome))
        if kind == "hits":
            self.n_passed += outcome.passed
            self.delays_s += filter(None, (trial["triggered_s"] for trial in outcome.trials))
            rest = Counter(trial["outcome"] for trial in outcome.trials if trial["cued"] == "rest")
            self.triggers[IN_FEEDBACK] += rest["miss"]
            self.cues[IN_FEEDBACK] += rest["miss"] + rest["hit"]

    def rate(self, kind: str) -> float:
        """Return the share of cues with a trigger."""
        return self.triggers[kind] / max(self.cues[kind], 1)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.n_passed + other.n_passed,
            self.triggers + other.triggers,
            self.cues + other.cues,
            self.delays_s + other.delays_s,
        )

    def cells(self) -> list[str]:
        """Return the row of a table."""
        rates = [
            f"{self.rate(kind):.0%} of {self.cues[kind]}" if self.cues[kind] else "–"
            for kind in _COLUMNS
        ]
        delay = f"{np.median(self.delays_s):.2f}" if self.delays_s else "–"
        return [str(self.n_passed), *rates, delay]


def therapy_of(path: Path, *options: object) -> Outcome:
    """Replay a file under the therapy protocol."""
    command = [*MONITOR, "replay", path, "--protocol", "therapy", "--speed", "max", "--json"]
    printed = subprocess.run(list(map(str, [*command, *options])), check=True, capture_output=True)
    return Outcome.of([json.loads(line) for line in printed.stdout.splitlines()])


def _count_ours(calibration: Stretch, probes: dict[str, Stretch]) -> Counts:
    counts = Counts()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "session.edf"
        for kind, probe in probes.items():
            calibration.then(probe).write(path)
            outcome = therapy_of(path, "--calibration-trials", len(calibration.cues))
            counts.add_run(kind, probe, outcome)
    return counts


def _count_plain(calibration: Stretch, probes: dict[str, Stretch]) -> Counts:
    decoder = PlainDecoder(calibration)
    counts = Counts(int(decoder.passed))
    for kind, probe in probes.items():
        if kind == "hits" or decoder.passed:
            counts.add(kind, probe, decoder.count_triggers(probe) if decoder.passed else 0)
    return counts


def _count_person(
    folder: Path, task: str, sites: tuple[str, ...], n_calibration: int, person: str
) -> tuple[Counts, Counts]:
    ours, plain = Counts(), Counts()
    for calibration, probes in sessions(folder, person, task, n_calibration):
        kinds = PROBES if (task, n_calibration) == ("imagined", LONG_CALIBRATION) else ("hits",)
        session = calibration.on(sites), {kind: probes[kind].on(sites) for kind in kinds}
        ours += _count_ours(*session)
        plain += _count_plain(*session)
    return ours, plain


def _gets_a_trigger(path: Path) -> bool:
    return count_triggers(therapy_of(path)) > 0


def _print_table(title: str, by_person: dict[str, tuple[Counts, Counts]]) -> None:
    ours, plain = (sum(each, Counts()) for each in zip(*by_person.values(), strict=True))
    rows = {
        **{person: both[0] for person, both in by_person.items()},
        "All": ours,
        "pyRiemann": plain,
    }
    print(f"\n{title}\n| | Passed | {' | '.join(_COLUMNS)} | Median s |")
    for name, counts in rows.items():
        print(f"| {name} | {' | '.join(counts.cells())} |", flush=True)


def run(data: Path) -> None:
    """Print the tables of docs/validation.md."""
    folder, codes = data / "imagery", people(data / "imagery")
    with ProcessPoolExecutor() as pool:
        for task, lengths in _CALIBRATIONS.items():
            for n_calibration in lengths:
                for name, sites in MONTAGES.items():
                    counted = pool.map(
                        partial(_count_person, folder, task, sites, n_calibration), codes
                    )
                    title = f"{task}, {name}, {n_calibration} calibration trials"
                    _print_table(title, dict(zip(codes, counted, strict=True)))
        resting = list(pool.map(_gets_a_trigger, sorted((data / "rest").glob("*.csv.gz"))))
    print(f"\nPeople at rest who got any trigger: {sum(resting)} of {len(resting)}")
