"""From a manifest to a dataset: open, check, extract, and group people who must stay together."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from acquisition.formats import ReadOptions, Recording, open_recording
from dsp.montage import MIN_PAIRS, Montage
from dsp.samples import Samples
from models.errors import ModelError
from models.methods.base import Method, Options
from models.methods.paper_features import follows_standard
from models.training.cache import Cache, Extracted, key_of
from models.training.clinical import HEALTHY
from models.training.examples import Case, Dataset, examples_of, seconds_of
from models.training.fingerprints import find_copies, fingerprint
from models.training.manifest import Entry, counted_warnings, naming_row
from models.training.parallel import Workers

MIN_PEOPLE_PER_LABEL = 3
_STROKE_ORDER = ("no_stroke", "minor_stroke", "moderate_stroke", "stroke")
_FINGERPRINT_SAMPLES = 1 << 20


def ordered_labels(labels: set[str]) -> list[str]:
    """Put the healthy label first, so that with two labels the second is the positive one."""

    def rank(label: str) -> tuple[bool, int, str]:
        severity = _STROKE_ORDER.index(label) if label in _STROKE_ORDER else len(_STROKE_ORDER)
        return label.lower() not in HEALTHY, severity, label

    return sorted(labels, key=rank)


class TracedRecording:
    """Opens an entry, and fingerprints one channel while the recording is being read."""

    def __init__(self, entry: Entry, read: ReadOptions, channel: str) -> None:
        self._opened = open_recording(entry.path, read)
        self._channel = channel
        self._trace = [np.zeros(0)]
        self.recording: Recording = replace(self._opened, blocks=self._blocks)

    def _blocks(self) -> Iterator[Samples]:
        row = self._opened.channels.index(self._channel)
        count = 0
        for block in self._opened.blocks():
            count += len(block)
            if count <= _FINGERPRINT_SAMPLES:
                self._trace.append(block.eeg[row].copy())
            yield block

    def fingerprint(self) -> frozenset[int]:
        """Return the fingerprint of what has been read."""
        return fingerprint(np.concatenate(self._trace))


def open_all(entries: list[Entry], read: ReadOptions) -> list[Recording]:
    """Open every recording, so that a bad one is refused before the long work."""
    recordings = []
    for entry in entries:
        with naming_row(entry):
            recordings.append(open_recording(entry.path, read))
    return recordings


def extract_all(
    title: str,
    work: Callable[[Entry], Extracted],
    entries: list[Entry],
    keys: Iterable[str],
    workers: Workers,
) -> list[Extracted]:
    """Do the work for each entry that the cache lacks. ``keys`` are only asked for with one."""
    if (cache := workers.cache) is None:
        return workers.map(title, work, [(entry,) for entry in entries])
    jobs = list(zip(entries, keys, strict=True))
    found = [cache.get(key) for _, key in jobs]
    lacking = [(work, cache, *job) for job, each in zip(jobs, found, strict=True) if each is None]
    fresh = iter(workers.map(title, _work_and_keep, lacking))
    cache.trim()
    return [each or next(fresh) for each in found]


def _work_and_keep(
    work: Callable[[Entry], Extracted], cache: Cache, entry: Entry, key: str
) -> Extracted:
    cache.put(key, extracted := work(entry))
    return extracted


def _extract(
    entry: Entry, read: ReadOptions, method: Method, montage: Montage, options: Options
) -> Extracted:
    with naming_row(entry):
        traced = TracedRecording(entry, read, montage.channels[0])
        examples = examples_of(seconds_of(traced.recording, montage), method, montage, options)
    return Extracted(examples, traced.fingerprint(), traced.recording.warnings)


def _check_enough(people: dict[str, set[object]], entries: list[Entry], which: str) -> None:
    if len(people) < 2:
        raise ModelError(
            f"{entries[0].where} and all others have the label '{entries[0].label}'. Add people "
            "with another label."
        )
    for label, members in people.items():
        if len(members) < MIN_PEOPLE_PER_LABEL:
            where = next(entry.where for entry in entries if entry.label == label)
            raise ModelError(
                f"Too few people: {where} has the label '{label}', which has only {len(members)} "
                f"{which}. Each label needs at least {MIN_PEOPLE_PER_LABEL}; add people, or merge "
                "labels."
            )


def _common_montage(
    entries: list[Entry], recordings: list[Recording], method: Method, notes: list[str]
) -> Montage:
    common = list(recordings[0].channels)
    for entry, recording in zip(entries, recordings, strict=True):
        common = [name for name in common if name in recording.channels]
        with naming_row(entry):
            montage = Montage(method.channels(common))
    wanted = {name for each in recordings for name in method.channels(each.channels)}
    if lost := wanted - set(common):
        notes.append(
            f"Not every recording has {', '.join(sorted(lost))}, so the model does without."
        )
    return montage


def _only_chosen(
    montage: Montage, method: Method, options: Options, notes: list[str]
) -> tuple[Montage, Options]:
    """Keep the chosen pairs alone, also for the reference and the quality, so that they suffice."""
    kept = {
        montage.pair_names[block.pair]
        for _, block in method.extractor(montage, options).chosen_blocks()
    }
    if len(kept) < MIN_PAIRS:
        spare = min(
            set(montage.pair_names) - kept, key=lambda name: (name != "O1", name != "AF3", name)
        )
        notes.append(
            f"One pair cannot be its own reference, so the model needs {spare} and its partner too."
        )
        kept.add(spare)
    sites = {site for pair in montage.pairs if pair[0] in kept for site in pair}
    # No other pair may stand in for the motor pair just because that was not chosen.
    motor = None if montage.motor_pair is None else montage.pair_names[montage.motor_pair]
    narrowed = options | {
        "motor": motor,
        "pairs": [name for name in options["pairs"] if name in kept],
    }
    if (groups := options.get("groups")) and motor not in kept:
        narrowed["groups"] = [group for group in groups if not group.startswith("mu")]
    return Montage([site for site in montage.channels if site in sites]), narrowed


def group_people(
    entries: list[Entry], prints: list[frozenset[int]], notes: list[str]
) -> dict[str, int]:
    """Number each person, with one number for people who share a recording."""
    groups = {
        name: number
        for number, name in enumerate(dict.fromkeys(e.person.casefold() for e in entries))
    }
    for first, second in find_copies(prints):
        kept, merged = (groups[entries[at].person.casefold()] for at in (first, second))
        if kept != merged:
            groups = {name: kept if number == merged else number for name, number in groups.items()}
            notes.append(
                f"{entries[first].path.name} ({entries[first].person}) and "
                f"{entries[second].path.name} "
                f"({entries[second].person}) are duplicates: the same recording under two names. "
                "Both are kept on one side of every split."
            )
    return groups


def load_dataset(
    entries: list[Entry], method: Method, options: Options, read: ReadOptions, workers: Workers
) -> tuple[Dataset, list[str]]:
    """Return the dataset, and warnings that name files or people and so stay out of the model."""
    labels = ordered_labels({entry.label for entry in entries})
    _check_enough(
        {label: {e.person.casefold() for e in entries if e.label == label} for label in labels},
        entries,
        "people",
    )
    recordings = open_all(entries, read)
    notes: list[str] = []
    montage = _common_montage(entries, recordings, method, notes)
    if options.get("pairs"):
        montage, options = _only_chosen(montage, method, options, notes)
    if method.span_s is not None:
        cued = all(follows_standard(each.protocol, method.span_s) for each in recordings)
        options = options | {"timing": "cues" if cued else "imposed"}
        if not cued:
            notes.append(
                "The recordings do not follow the standard protocol; its timing was imposed on "
                f"their first {method.span_s} s."
            )
    method.extractor(montage, options).columns()  # refuse wrong options before the long work
    recipe = (method.feature_recipe(options), montage.channels)
    work = partial(_extract, read=read, method=method, montage=montage, options=options)
    keys = (key_of(recording, read, recipe) for recording in recordings)
    extracted = extract_all("Reading recordings", work, entries, keys, workers)
    warnings = counted_warnings([each.warnings for each in extracted])
    groups = group_people(entries, [each.fingerprint for each in extracted], warnings)
    cases: dict[tuple[str, str], Case] = {}
    for entry, each in zip(entries, extracted, strict=True):
        name = entry.person.casefold()
        case = cases.setdefault(
            (name, entry.label), Case(entry.person, labels.index(entry.label), groups[name], [])
        )
        if each.values is not None:
            case.recordings.append(each.values.astype(np.float32, copy=False))
    usable = [case for case in cases.values() if case.recordings]
    needed = f"{method.span_s} s of mostly clean signal" if method.span_s else "enough clean signal"
    _check_enough(
        {label: {c.group for c in usable if labels[c.y] == label} for label in labels},
        entries,
        f"distinct people with {needed}",
    )
    if len(cases) > len(groups):
        notes.append(
            "Some people have another label at another visit, and count once for each label."
        )
    simulated = any(entry.simulated for entry in entries) or any(
        each.simulated for each in recordings
    )
    dataset = Dataset(
        method=method,
        options=options,
        montage=montage,
        labels=labels,
        cases=usable,
        evidence="simulated" if simulated else "recorded",
        abstained=[case for case in cases.values() if not case.recordings],
        notes=notes,
        fingerprints=[min(each.fingerprint) for each in extracted if each.fingerprint],
    )
    return dataset, warnings
