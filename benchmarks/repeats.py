"""What ``monitor history`` marks in repeat recordings, and in simulated recoveries."""

import json
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from acquisition.formats.events import Event
from benchmarks.hemispheres import write_changed
from benchmarks.imagery import people as imagers
from benchmarks.imagery import sessions
from benchmarks.rig import MONITOR
from dsp.montage import EPOC
from models.reference import built_in
from models.starter.build import build_reference, measure_all
from models.starter.lesions import LAST_KIND, UNSEEN_KIND, add_lesion
from models.starter.people import HEMISPHERES, LABS, volunteers

_KINDS, _LESION_SEEDS = (UNSEEN_KIND, LAST_KIND), (2000, 2001)


def _later_visits(paths: list[Path], reference: Path) -> list[dict]:
    """Return what the history says of each visit after the first; nothing of an unusable one."""
    with tempfile.TemporaryDirectory() as out:
        common = ["--out", out, "--reference", reference, "--json"]
        for path in paths:
            replay = ["replay", path, "--speed", "max", "--patient", "P", "--no-report"]
            subprocess.run([*MONITOR, *replay, *common], check=True, capture_output=True)
        printed = subprocess.run(
            [*MONITOR, "history", "P", *common], check=True, capture_output=True
        )
    return [visit["indices"].get("all", {}) for visit in json.loads(printed.stdout)["visits"][1:]]


def _try_person(paths: list[Path], reference: Path) -> tuple[list[dict], Counter]:
    """A recovery has one lesion, which is moderate at the first visit and minor after it."""
    recovered = Counter()
    for kind, side, seed in product(_KINDS, HEMISPHERES, _LESION_SEEDS):
        with tempfile.TemporaryDirectory() as scratch:
            copies = []
            for number, path in enumerate(paths):
                rng = np.random.default_rng(
                    [seed, HEMISPHERES.index(side), *paths[0].name.encode()]
                )
                label = "minor_stroke" if number else "moderate_stroke"
                lesion = partial(add_lesion, kind=kind, label=label, side=side, rng=rng)
                copies.append(write_changed(path, Path(scratch) / f"{number}.csv", lesion))
            better, worse = ("up", "down") if side == "left" else ("down", "up")
            meanings = {better: "better", worse: "worse", "same": "unchanged", None: "not compared"}
            for visit in _later_visits(copies, reference):
                recovered[kind, meanings[visit.get("changes", {}).get("slowing_asymmetry")]] += 1
    return _later_visits(paths, reference), recovered


def _therapy_after_rest(folder: Path, person: str) -> list[dict]:
    """Return the changes from a minute with open eyes to the rest trials of each imagery run."""
    with tempfile.TemporaryDirectory() as out:
        visits = [probes for _, probes in sessions(folder, person, "imagined", 0)]
        idle = replace(visits[0]["eyes open"], cues=[Event(0.0, 60.0, "eyes_open")])
        for stretch in (idle, *(probes["hits"] for probes in visits)):
            stretch.on(EPOC).write(path := Path(out) / "visit.edf")
            replay = [
                "replay",
                path,
                "--speed",
                "max",
                "--patient",
                "P",
                "--no-report",
                "--out",
                out,
            ]
            subprocess.run([*MONITOR, *replay], check=True, capture_output=True)
        command = [*MONITOR, "history", "P", "--out", out, "--json"]
        listed = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return [
        each["indices"].get("eyes_open", {}).get("changes", {}) for each in listed["visits"][1:]
    ]


def _print_mixed(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        later = pool.map(partial(_therapy_after_rest, folder), imagers(folder))
        visits = [changes for own in later for changes in own]
    marks = Counter(name for own in visits for name, mark in own.items() if mark != "same")
    n_sides = sum("slowing_asymmetry" in changes for changes in visits)
    n_marked = sum(not {"same"}.issuperset(changes.values()) for changes in visits)
    print(f"Of {len(visits)} therapies after a minute of rest, {n_sides} are compared on the")
    print(f"slowing asymmetry, and {n_marked} get a mark: {dict(marks)}", flush=True)


def run(data: Path) -> None:
    """Judge each person by the repeats of the others."""
    _print_mixed(data / "imagery")
    everyone, limits = volunteers(data), built_in().screening
    measured = measure_all(everyone, limits)
    repeated = [each.entry for each in everyone if each.lab == LABS[2]]
    people = list(dict.fromkeys(entry.person for entry in repeated))
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        references = [Path(scratch) / f"{person}.json" for person in people]
        for person, path in zip(people, references, strict=True):
            others = [each for each in measured if each.person != person]
            path.write_text(build_reference(others, limits).to_json())
        paths = [[entry.path for entry in repeated if entry.person == person] for person in people]
        results = list(pool.map(_try_person, paths, references))
    repeats = [visit.get("changes", {}) for later, _ in results for visit in later]
    recovered = sum((own for _, own in results), Counter())
    n_marked = sum(not {"same"}.issuperset(changes.values()) for changes in repeats)
    n_sides = sum("slowing_asymmetry" in changes for changes in repeats)
    print(f"Of {len(repeats)} repeats {sum(map(bool, repeats))} are compared, {n_sides} of them on")
    print(f"the slowing asymmetry too, and {n_marked} get a mark.")
    for (kind, meaning), count in sorted(recovered.items()):
        print(f"Recoveries from {kind} that are {meaning}: {count}")
