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

from benchmarks.imagery import PROBES, RUNS, Stretch, people, sessions
from benchmarks.plain_decoder import PlainDecoder
from benchmarks.rig import MONITOR
from dsp.montage import EPOC
from protocol.builtin import TherapyPlan

_MOTOR = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
_MONTAGES = {"EPOC sites": EPOC, "with motor sites": EPOC + _MOTOR}
_CALIBRATIONS = (60, TherapyPlan().n_calibration)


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
            f"{self.triggers[kind] / self.cues[kind]:.0%} of {self.cues[kind]}"
            if self.cues[kind]
            else "–"
            for kind in PROBES
        ]
        delay = f"{np.median(self.delays_s):.2f}" if self.delays_s else "–"
        return [str(self.n_passed), *rates, delay]


def _therapy_of(path: Path, *options: object) -> dict:
    """Replay a file under the therapy protocol, and return that part of the summary."""
    command = [*MONITOR, "replay", path, "--protocol", "therapy", "--speed", "max", "--json"]
    printed = subprocess.run(list(map(str, [*command, *options])), check=True, capture_output=True)
    return json.loads(printed.stdout.splitlines()[-1])["therapy"]


def _count_ours(calibration: Stretch, probes: dict[str, Stretch]) -> Counts:
    counts = Counts()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "session.edf"
        for kind, probe in probes.items():
            calibration.then(probe).write(path)
            therapy = _therapy_of(path, "--calibration-trials", len(calibration.cues))
            delays_s = [each["triggered_s"] for each in therapy["trials"] if each["triggered_s"]]
            passed = bool(therapy["calibration"]["hands"])
            if kind == "hits":
                counts.n_passed, counts.delays_s = int(passed), delays_s
            if kind == "hits" or passed:
                counts.add(kind, probe, len(delays_s))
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
        session = calibration.on(sites), {kind: probe.on(sites) for kind, probe in probes.items()}
        ours += _count_ours(*session)
        plain += _count_plain(*session)
    return ours, plain


def _gets_a_trigger(path: Path) -> bool:
    return any(trial["triggered_s"] for trial in _therapy_of(path)["trials"])


def _print_table(title: str, by_person: dict[str, tuple[Counts, Counts]]) -> None:
    ours, plain = (sum(each, Counts()) for each in zip(*by_person.values(), strict=True))
    rows = {
        **{person: both[0] for person, both in by_person.items()},
        "All": ours,
        "pyRiemann": plain,
    }
    print(f"\n{title}\n| | Passed | {' | '.join(PROBES)} | Median s |")
    for name, counts in rows.items():
        print(f"| {name} | {' | '.join(counts.cells())} |", flush=True)


def run(data: Path) -> None:
    """Print the tables of docs/validation.md."""
    folder, codes = data / "imagery", people(data / "imagery")
    with ProcessPoolExecutor() as pool:
        for task in RUNS:
            for n_calibration in _CALIBRATIONS:
                for name, sites in _MONTAGES.items():
                    counted = pool.map(
                        partial(_count_person, folder, task, sites, n_calibration), codes
                    )
                    title = f"{task}, {name}, {n_calibration} calibration trials"
                    _print_table(title, dict(zip(codes, counted, strict=True)))
        resting = list(pool.map(_gets_a_trigger, sorted((data / "rest").glob("*.csv.gz"))))
    print(f"\nPeople at rest who got any trigger: {sum(resting)} of {len(resting)}")
