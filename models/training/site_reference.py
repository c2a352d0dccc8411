"""A site's own healthy reference, from its own volunteers. It needs no training library."""

from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean, median

from msgspec.structs import replace

from acquisition.formats import ReadOptions, open_recording
from dsp.indices import SIDE_INDEX
from dsp.montage import Montage, analysis_channels
from models.errors import ModelError
from models.reference import BUILT_IN, MIN_SIDE_S, Reference, built_in
from models.training.clinical import HEALTHY
from models.training.fingerprints import find_copies
from models.training.healthy import pool, usable
from models.training.manifest import Entry, counted_warnings, naming_row, read_manifest
from models.training.volunteers import Measured, Volunteer, measure

_HEALTHY = (*HEALTHY, "no_stroke")
_ENOUGH_PEOPLE = 30
# One unlabelled patient would widen the range until no lesion shows. Healthy people lie within 0.4.
_FAR_FROM_THE_OTHERS = 0.6
_ODD = "one hemisphere that is far slower than in the others"


def _one_sided(measured: list[Measured]) -> set[str]:
    values = [
        (each.person, fmean(one[SIDE_INDEX] for one in each.stretches["any"][MIN_SIDE_S]))
        for each in filter(usable, measured)
    ]
    middle = median([value for _, value in values] or [0.0])
    return {person for person, value in values if abs(value - middle) > _FAR_FROM_THE_OTHERS}


def build_site_reference(
    manifest: Path,
    name: str,
    read: ReadOptions,
    track: Callable[[Iterable[Entry], str, int], Iterable[Entry]],
) -> tuple[Reference, list[str]]:
    """Return the reference, and what its user should know. ``track`` may show progress."""
    if name.strip().casefold() in ("", BUILT_IN):
        raise ModelError(f"A site's reference cannot be named '{name}'. Give another --name.")
    listed = read_manifest(manifest, usual=_HEALTHY[0])
    ill = {entry.person.casefold() for entry in listed if entry.label.casefold() not in _HEALTHY}
    if not (entries := [entry for entry in listed if entry.person.casefold() not in ill]):
        raise ModelError(
            f"Nobody in {manifest} is a healthy volunteer. Give a folder of their runs, or a CSV "
            "with the columns file and person, in which any label is control."
        )
    with naming_row(entries[0]):
        montage = Montage(analysis_channels(open_recording(entries[0].path, read).channels))
    limits = built_in().screening
    measured = [
        measure(Volunteer(entry), montage, limits, read)
        for entry in track(entries, "Measuring", len(entries))
    ]
    if copies := find_copies([each.fingerprint for each in measured]):
        one, other = (entries[at].path for at in copies[0])
        raise ModelError(f"{one} and {other} hold the same signal. List each recording once.")
    odd = _one_sided(measured)
    reference = pool([m for m in measured if m.person not in odd], montage, limits, name, source="")
    notes = counted_warnings([each.warnings for each in measured])
    notes += [
        f"{entry.path} is left out: too little of it is clean and free of doubt."
        for entry, each in zip(entries, measured, strict=True)
        if not usable(each)
    ]
    for people, why in ((ill, "a label or notes that are no healthy person's"), (odd, _ODD)):
        if names := sorted({e.person for e in listed if e.person.casefold() in people}):
            notes.append(f"Left out for {why}: {', '.join(names)}.")
    if reference.n_people < _ENOUGH_PEOPLE:
        notes.append(
            f"With {reference.n_people} people the range is rough, and more than one healthy "
            f"value in ten will lie outside it. Aim for {_ENOUGH_PEOPLE}."
        )
    if reference.simulated:
        notes.append("Some of these people are simulated, so it cannot serve for a real patient.")
    if reference.repeats is None and built_in().applies_to(montage.channels):
        notes.append("Too few were recorded twice, so `history` goes by the built-in repeats.")
        reference = replace(reference, repeats=built_in().repeats)
    elif reference.repeats is None:
        notes.append("Too few were recorded twice, so `history` will mark no change.")
    return reference, notes
