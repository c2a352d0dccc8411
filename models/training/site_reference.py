"""A site's own healthy reference, from its own volunteers. It needs no training library."""

from collections.abc import Callable, Iterable
from pathlib import Path

from msgspec.structs import replace

from acquisition.formats import ReadOptions, open_recording
from dsp.montage import Montage, analysis_channels
from models.errors import ModelError
from models.reference import BUILT_IN, Reference, built_in
from models.training.healthy import pool, usable
from models.training.manifest import HEALTHY, Entry, naming_row, read_manifest
from models.training.volunteers import Volunteer, measure

_HEALTHY = (*HEALTHY, "no_stroke")
_ENOUGH_PEOPLE = 30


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
    if not (entries := [entry for entry in listed if entry.label.casefold() in _HEALTHY]):
        raise ModelError(f"Nobody in {manifest} is healthy. Label the volunteers control.")
    with naming_row(entries[0]):
        montage = Montage(analysis_channels(open_recording(entries[0].path, read).channels))
    limits = built_in().screening
    measured = [
        measure(Volunteer(entry), montage, limits, read)
        for entry in track(entries, "Measuring", len(entries))
    ]
    reference = pool(measured, montage, limits, name, source="")
    notes = [
        f"{entry.path} is left out: too little of it is clean and free of doubt."
        for entry, each in zip(entries, measured, strict=True)
        if not usable(each)
    ]
    if n_others := len(listed) - len(entries):
        notes.append(f"Recordings left out for a label that is not a healthy one: {n_others}.")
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
