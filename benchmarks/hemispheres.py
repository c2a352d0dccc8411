"""Whether the correct hemisphere is named, and poor contact is not, in a lab that was left out."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice, product
from pathlib import Path

import numpy as np

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import write_recording
from benchmarks.confounds import with_confound
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import SFREQ, Array
from models.reference import MIN_SIDE_S
from models.starter.build import build_reference, measure_all, simulate_all
from models.starter.faults import FAULTS, add_fault
from models.starter.lesions import DEPTHS, LAST_KIND, UNSEEN_KIND, add_lesion
from models.starter.limits import choose_limits
from models.starter.model import build_starter
from models.starter.people import HEMISPHERES, LABS, Simulated
from models.training.manifest import read_manifest
from monitor import analyse
from monitor.messages.public import Quality
from monitor.run.contact_check import ContactCheck
from protocol.builtin import FREE
from protocol.records import to_record

_LESIONS = list(product((UNSEEN_KIND, LAST_KIND), DEPTHS, HEMISPHERES))
# The seeds differ from those of the copies that the limits and the starter are made from.
_SEED = 1000
_CUT_S = 20


def write_changed(source: Path, target: Path, change: Callable[[Array], Array]) -> Path:
    """Write a recording with its own cues, after ``change`` has had its EPOC channels."""
    recording = open_recording(source)
    eeg = np.hstack([block.eeg for block in recording.blocks()])
    samples = Samples.of(change(eeg[[recording.channels.index(site) for site in EPOC]]))
    samples.timestamp[:] = np.arange(len(samples)) / SFREQ
    write_recording(target, [samples], recording.protocol)
    return target


def summaries_of_cuts(path: Path, options: dict) -> Iterator[dict]:
    """Cut a recording into pieces of 20 s, and replay each by itself."""
    recording, length = open_recording(path), _CUT_S * SFREQ
    eeg = np.hstack([block.eeg for block in recording.blocks()])
    eeg = eeg[[recording.channels.index(site) for site in EPOC]]
    with tempfile.TemporaryDirectory() as scratch:
        for start in range(0, eeg.shape[1] - length + 1, length):
            samples = Samples.of(eeg[:, start : start + length])
            samples.timestamp[:] = np.arange(length) / SFREQ
            write_recording(cut := Path(scratch) / "cut.csv", [samples], FREE)
            yield list(analyse(cut, **options))[-1]


def raises_alarm(summary: dict) -> bool:
    """Tell whether a hemisphere is named under any cue, or any model says stroke."""
    labels = {each["label"] for each in summary["classification"]} - {None, "no_stroke"}
    return bool(labels) or any(each["slower_side"] for each in summary["indices"].values())


def _with_eyes(eeg: Array) -> Array:
    """Add two seconds of blinks, and two of glances, to every twelve."""
    for first, kind in ((0, "blinks"), (6, "glances")):
        spans = [(at, at + 2.0) for at in range(first, eeg.shape[1] // SFREQ - 2, 12)]
        eeg = with_confound(eeg, EPOC, SFREQ, spans, kind, 0.7)
    return eeg


def _is_held(messages: list[dict]) -> bool:
    """Tell whether the contact check names a drying sensor before it passes."""
    check = ContactCheck()
    for each in (to_record(m, Quality) for m in messages if m["type"] == "quality"):
        if "drying" in each.suspects.values() or check.passes(each):
            return "drying" in each.suspects.values()
    return False


def _observe(path: Path, options: dict) -> dict:
    messages = list(analyse(path, **options))
    whole, label = messages[-1]["indices"]["all"], messages[-1]["classification"][0]["label"]
    minutes = [m for m in messages if m["type"] == "indices" and m["clean_s"] >= 45]
    quality = [m for m in messages if m["type"] == "quality" and m["usable"]]
    stroke = label not in (None, "no_stroke")
    high = bool(whole["percentiles"] and whole["percentiles"]["pdbsi"] > 95 and not whole["doubts"])
    return whole | {
        "stroke": stroke,
        "alarm": raises_alarm(messages[-1]),
        "misled": bool(whole["slower_side"] or stroke or high),
        "held": _is_held(messages),
        "live_sides": [m["slower_side"] for m in minutes],
        "live_doubts": [bool(m["doubts"]) for m in minutes],
        "suspicions": [set(m["suspects"].values()) for m in quality],
    }


def _try_recording(options: dict, with_lesions: bool, path: Path, number: int) -> dict[str, list]:
    rng, seen = np.random.default_rng(_SEED + number), defaultdict(list)
    cuts = [raises_alarm(each) for each in summaries_of_cuts(path, options)]
    person = path.name.partition(".")[0].partition("_")[0]
    seen["as recorded"].append(_observe(path, options) | {"cuts": cuts, "person": person})
    with tempfile.TemporaryDirectory() as scratch:
        changed = partial(write_changed, path, Path(scratch) / "changed.csv")
        for kind in FAULTS:
            seen[kind].append(_observe(changed(partial(add_fault, kind=kind, rng=rng)), options))
        for kind, label, side in _LESIONS if with_lesions else ():
            lesion = partial(add_lesion, kind=kind, label=label, side=side, rng=rng)
            found = _observe(ill := changed(lesion), options) | {"truth": side}
            cuts = (each["indices"]["all"] for each in islice(summaries_of_cuts(ill, options), 2))
            found["cuts"] = [each["slower_side"] for each in cuts if each["clean_s"] >= MIN_SIDE_S]
            seen[f"{kind}, {label}"].append(found)
        if with_lesions:
            seen["eyes"].append(_observe(changed(_with_eyes), options))
    return seen


def _try_all(paths: list[Path], options: dict, *, with_lesions: bool) -> dict[str, list]:
    pooled = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        work = partial(_try_recording, options, with_lesions)
        for seen in pool.map(work, paths, range(len(paths))):
            for kind, found in seen.items():
                pooled[kind] += found
    return pooled


def _made_without(lab: str, recordings: list[Simulated], folder: Path) -> dict:
    """Return the options for a reference, its limits and a starter of the other labs alone."""
    others = [each for each in recordings if each.volunteer.lab != lab]
    limits, model, reference = choose_limits(others), folder / "starter.onnx", folder / "ref.json"
    measured = measure_all([each.volunteer for each in others], limits)
    reference.write_text(build_reference(measured, limits).to_json())
    model.write_bytes(build_starter(others, limits, {}))
    return {"models": [str(model)], "reference": str(reference)}


def _share(flags: list) -> str:
    return f"{sum(map(bool, flags))} of {len(flags)} ({np.mean(list(map(bool, flags))):.0%})"


def _rows(seen: dict[str, list]) -> dict[str, str]:
    plain = seen["as recorded"]
    people = {each["person"]: [e for e in plain if e["person"] == each["person"]] for each in plain}
    rows = {
        "People with a side or a stroke label: whole, by cue, or in any cut": [
            any(each["alarm"] or any(each["cuts"]) for each in own) for own in people.values()
        ],
        "People with a side at any moment of a minute's average": [
            any(any(each["live_sides"]) for each in own) for own in people.values()
        ],
        "Cuts with a side or a stroke label": [alarm for each in plain for alarm in each["cuts"]],
        "Untouched: a hemisphere is named": [each["slower_side"] for each in plain],
        "Untouched: called stroke": [each["stroke"] for each in plain],
        "Untouched: misled": [each["misled"] for each in plain],
        "Untouched: doubted": [each["doubts"] for each in plain],
        "Untouched: DAR outside the range": [
            not 5 <= each["percentiles"]["dar"] <= 95 for each in plain if each["percentiles"]
        ],
        "Untouched: told to wet at the contact check": [each["held"] for each in plain],
        "Untouched, live: a hemisphere is named": [s for each in plain for s in each["live_sides"]],
        "Untouched, live: doubted": [d for each in plain for d in each["live_doubts"]],
        "Untouched, live: a sensor is suspected": [s for each in plain for s in each["suspicions"]],
    }
    for label in (name for name in seen if name.endswith("_stroke")):
        own = seen[label]
        rows[f"{label}: correct hemisphere"] = [e["slower_side"] == e["truth"] for e in own]
        rows[f"{label}: wrong"] = [e["slower_side"] not in (None, e["truth"]) for e in own]
        rows[f"{label}: doubted"] = [e["doubts"] for e in own]
        rows[f"{label}: called stroke"] = [e["stroke"] for e in own]
        rows[f"{label}, live: correct"] = [s == e["truth"] for e in own for s in e["live_sides"]]
        rows[f"{label}, cuts: correct"] = [s == e["truth"] for e in own for s in e["cuts"]]
    for kind, suspicion in FAULTS.items():
        rows[f"{kind}: misled"] = [each["misled"] for each in seen[kind]]
        rows[f"{kind}, live: told"] = [suspicion in s for e in seen[kind] for s in e["suspicions"]]
        if suspicion == "drying":
            rows[f"{kind}: told at the contact check"] = [each["held"] for each in seen[kind]]
    return {name: _share(flags) for name, flags in rows.items()}


def _print_eyes(seen: dict[str, list]) -> None:
    """Give each index's shift in standard deviations of the untouched recordings."""
    pairs = [
        (a, b)
        for a, b in zip(seen["as recorded"], seen["eyes"], strict=True)
        if a["dar"] and b["dar"]
    ]
    for name in ("slowing", "dar", "dtabr", "slowing_asymmetry"):
        values = np.array([[each[name] for each in pair] for pair in pairs])
        before, after = (values if name.startswith("slowing") else np.log(values)).T
        shift = np.median(abs(after - before)) / before.std()
        print(f"Blinks and glances move {name} by {shift:.2f} SD")


def run(data: Path) -> None:
    """Print the table of docs/validation.md."""
    recordings, columns, everyone = simulate_all(data), {}, defaultdict(list)
    for lab in LABS:
        with tempfile.TemporaryDirectory() as scratch:
            paths = [each.volunteer.entry.path for each in recordings if each.volunteer.lab == lab]
            seen = _try_all(paths, _made_without(lab, recordings, Path(scratch)), with_lesions=True)
        columns[lab] = _rows(seen)
        for kind, found in seen.items():
            everyone[kind] += found
    columns["All"] = _rows(everyone)
    unseen = [entry.path for entry in read_manifest(data / "rest") if entry.label != "control"]
    columns["Epilepsy"] = _rows(_try_all(unseen, {}, with_lesions=False))
    print(f"| | {' | '.join(columns)} |")
    for name in columns["All"]:
        print(f"| {name} | {' | '.join(own.get(name, '–') for own in columns.values())} |")
    _print_eyes(everyone)
