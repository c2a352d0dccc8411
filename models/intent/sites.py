"""Which sites the decoder uses, and which part of the head each belongs to."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from dsp.head import grid_place
from dsp.montage import EPOC, EYE_CHANNELS

Region: TypeAlias = Literal["motor", "back", "front"]
_MOTOR_STRIP = ("C3", "C4", "CP3", "CP4", "FC3", "FC4", "Cz", "CPz", "FCz")
_NEXT_BEST = ("C5", "C6", "CP5", "CP6", "C1", "C2", "FC1", "FC2", "CP1", "CP2", "P3", "P4")
_PREFERRED = (*EPOC, *_MOTOR_STRIP, *_NEXT_BEST)
# The numbers to be learned grow with the square of this.
_MOST_SITES = len(EPOC) + len(_MOTOR_STRIP)
_FEWEST_SITES = 3
# With no sensor at the back, only filters over this many motor sites shut its alpha out.
_FEWEST_MOTOR_SITES = 6


def decoder_sites(available: Sequence[str]) -> tuple[str, ...]:
    """Choose the EPOC's sites and those over the hand areas, and others while there is room."""
    others = (site for site in available if site not in (*_PREFERRED, *EYE_CHANNELS))
    return (*(site for site in _PREFERRED if site in available), *others)[:_MOST_SITES]


def covers_hand_areas(sites: Sequence[str]) -> bool:
    """Tell whether there is a sensor over each hand area."""
    return {"C3", "C4"} <= set(sites)


def can_tell_the_eyes(sites: Sequence[str]) -> bool:
    """Tell whether these sites can keep visual alpha apart from the motor rhythms."""
    n_motor = sum(region_of(site) == "motor" for site in sites)
    if covers_hand_areas(sites) and n_motor >= _FEWEST_MOTOR_SITES:
        return True
    return len(sites) >= _FEWEST_SITES and bool(rearmost(sites))


def region_of(site: str) -> Region:
    """Return ``motor`` for the sites nearest the hand areas, and ``front`` for brow and temples."""
    row, column = grid_place(site)
    if row <= -2:
        return "back"
    return "motor" if row <= 2 and abs(column) <= 3 else "front"


def near_the_eyes(site: str) -> bool:
    """Tell whether a site is on the forehead or beside it."""
    return region_of(site) == "front" and grid_place(site)[0] >= 2


def rearmost(sites: Sequence[str]) -> list[int]:
    """Return the rows that see most of the visual alpha; none if no site is at the back."""
    last_row = min(grid_place(site)[0] for site in sites)
    behind = -3 if last_row <= -3 else -2
    return [number for number, site in enumerate(sites) if grid_place(site)[0] <= behind]
