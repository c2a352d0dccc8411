"""Measuring a healthy volunteer's recording, for a reference to be pooled from."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from acquisition.formats import ReadOptions, open_recording
from dsp.averages import Average
from dsp.indices import BANDS, band_power
from dsp.montage import Montage
from dsp.profile import Profile
from dsp.screening import Limits, screen
from dsp.site_measures import site_measures
from dsp.stream import JudgedSecond
from models.errors import ModelError
from models.reference import MIN_SIDE_S
from models.training.examples import seconds_of
from models.training.fingerprints import fingerprint
from models.training.manifest import Entry, naming_row
from protocol.cues import Eyes, eye_state

TIMES_S = (4, 8, 15, 30, 60, 90, 120, 180, 240)
_MOST_STRETCHES = 12


@dataclass(frozen=True)
class Volunteer:
    """One recording. ``eyes`` is the state that its study reports, for one without cues."""

    entry: Entry
    lab: str = ""
    eyes: Eyes = "any"


@dataclass(frozen=True)
class Measured:
    """The undoubted part of one recording, by eye state.

    ``stretches`` then goes by length in seconds, to the indices of stretches from first to last.
    ``halves`` holds pairs of them that lie half the recording apart.
    """

    person: str
    lab: str
    simulated: bool
    fingerprint: frozenset[int]
    stretches: dict[Eyes, dict[int, list[dict[str, float]]]] = field(default_factory=dict)
    halves: dict[Eyes, dict[int, list[list[dict[str, float]]]]] = field(default_factory=dict)
    sites: dict[Eyes, dict[str, dict[str, float]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _undoubted(seconds: list[JudgedSecond], montage: Montage, limits: Limits) -> Profile | None:
    average = Average()
    for second in seconds:
        average.add(second.values, second.good)
    screened = screen(average.profile(), montage, limits)
    return screened.profile if screened and not screened.doubts else None


def _by_site(profile: Profile, montage: Montage) -> dict[str, dict[str, float]]:
    rows, powers = np.flatnonzero(profile.present), band_power(profile.density)
    return site_measures(
        {montage.channels[row]: dict(zip(BANDS, powers[row], strict=True)) for row in rows},
        {montage.channels[row]: profile.slowing[row] for row in rows},
    )


def _starts(room: int, length: int) -> list[int]:
    count = min((room - length) // max(length // 4, 2) + 1, _MOST_STRETCHES)
    return list(np.linspace(0, room - length, max(count, 0), dtype=int).tolist())


def measure(volunteer: Volunteer, montage: Montage, limits: Limits, read: ReadOptions) -> Measured:
    """Screen and measure stretches of each length, just as a run would."""
    entry = volunteer.entry
    with naming_row(entry):
        recording = open_recording(entry.path, read)
        if absent := [site for site in montage.channels if site not in recording.channels]:
            raise ModelError(
                f"{entry.where} lacks {', '.join(absent)}, which the first recording has. Use "
                "recordings of one headset."
            )
        row = recording.channels.index(montage.channels[0])
        trace = np.concatenate([block.eeg[row] for block in recording.blocks()])
        by_eyes: dict[Eyes, list[JudgedSecond]] = defaultdict(list)
        for second in (each for each in seconds_of(recording, montage) if each.clean):
            state = eye_state(second.cue) if second.cue and second.steady else volunteer.eyes
            for eyes in dict.fromkeys(("any", state)):
                by_eyes[eyes].append(second)

    def indices(seconds: list[JudgedSecond]) -> dict[str, float]:
        profile = _undoubted(seconds, montage, limits)
        return profile.indices(montage) if profile else {}

    simulated = entry.simulated or recording.simulated
    measured = Measured(entry.person.casefold(), volunteer.lab, simulated, fingerprint(trace))
    measured.warnings.extend(recording.warnings)
    for eyes, seconds in by_eyes.items():
        if len(seconds) >= MIN_SIDE_S and (whole := _undoubted(seconds, montage, limits)):
            measured.sites[eyes] = _by_site(whole, montage)
        half = len(seconds) // 2
        for length in TIMES_S:
            found = (indices(seconds[at : at + length]) for at in _starts(len(seconds), length))
            measured.stretches.setdefault(eyes, {})[length] = list(filter(None, found))
            pairs = (
                [indices(seconds[start : start + length]) for start in (at, at + half)]
                for at in _starts(half, length)[::2]
                if eyes != "any"  # whose halves may differ in the state of the eyes
            )
            measured.halves.setdefault(eyes, {})[length] = list(filter(all, pairs))
    return measured
