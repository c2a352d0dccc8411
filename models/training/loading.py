"""From a manifest to a dataset: open, check, extract, and group people who must stay together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from acquisition.formats import ReadOptions, Recording, open_recording
from dsp.montage import Montage
from dsp.samples import Samples
from models.errors import ModelError
from models.learners.task import Inputs
from models.methods.base import Method, Options
from models.methods.paper_features import follows_standard
from models.training.examples import Case, Dataset, examples_of, seconds_of
from models.training.fingerprints import find_copies, fingerprint
from models.training.manifest import HEALTHY, Entry, counted_warnings, naming_row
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


@dataclass(frozen=True)
class _Extracted:
    examples: Inputs | None
    coupling: float
    fingerprint: frozenset[int]
    warnings: list[str]


def _extract(
    entry: Entry, read: ReadOptions, method: Method, montage: Montage, options: Options
) -> _Extracted:
    with naming_row(entry):
        traced = TracedRecording(entry, read, montage.channels[0])
        examples, coupling = examples_of(
            seconds_of(traced.recording, montage), method, montage, options
        )
    return _Extracted(examples, coupling, traced.fingerprint(), traced.recording.warnings)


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
    recordings = []
    for entry in entries:
        with naming_row(entry):
            recordings.append(open_recording(entry.path, read))
    notes: list[str] = []
    montage = _common_montage(entries, recordings, method, notes)
    if method.span_s is not None:
        cued = all(follows_standard(each.protocol, method.span_s) for each in recordings)
        options = options | {"timing": "cues" if cued else "imposed"}
        if not cued:
            notes.append(
                "The recordings do not follow the standard protocol; its timing was imposed on "
                f"their first {method.span_s} s."
            )
    method.extractor(montage, options).columns()  # refuse wrong options before the long work
    extracted = workers.map(
        "Reading recordings", _extract, [(e, read, method, montage, options) for e in entries]
    )
    warnings = counted_warnings([each.warnings for each in extracted])
    groups = group_people(entries, [each.fingerprint for each in extracted], warnings)
    cases: dict[tuple[str, str], Case] = {}
    for entry, each in zip(entries, extracted, strict=True):
        name = entry.person.casefold()
        case = cases.setdefault(
            (name, entry.label), Case(entry.person, labels.index(entry.label), groups[name], [])
        )
        if each.examples is not None:
            case.recordings.append(each.examples)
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
        abstained=[case.person for case in cases.values() if not case.recordings],
        notes=notes,
        least_coupling=float(np.nanmin([each.coupling for each in extracted])),
        fingerprints=[min(each.fingerprint) for each in extracted if each.fingerprint],
    )
    return dataset, warnings
