"""The head as a sphere: where each 10-10 site lies, and what it sees of a patch of cortex."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from dsp.units import Array

Region: TypeAlias = Literal["motor", "back", "front"]
# Tenths of the way from the nose to the back of the head, counted from the crown.
_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_OUTER_ROW = 4
_SITE = re.compile(r"([A-Za-z]+?)(z|\d+)")
_PATCH = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])


@cache
def grid_place(site: str) -> tuple[int, int]:
    """Return a site's row, positive in front of the ears, and its column, positive on the right."""
    match = _SITE.fullmatch(site)
    if match is None or match[1] not in _ROWS:
        raise ValueError(f"{site} is not a site of the 10-10 system")
    number = 0 if match[2] == "z" else int(match[2])
    return _ROWS[match[1]], (number + 1) // 2 * (-1 if number % 2 else 1)


@cache
def position(site: str) -> Array:
    """Return a unit vector: x to the right, y forward, z up. Fpz, T7 and Oz are on the equator."""
    row, column = grid_place(site)
    tilt, azimuth = math.radians(22.5 * row), math.radians(18 * max(row, -_OUTER_ROW))
    middle = np.array([0, math.sin(tilt), math.cos(tilt)])
    edge = np.array([math.copysign(math.cos(azimuth), column), math.sin(azimuth), 0])
    way = min(abs(column), 1) if abs(row) >= _OUTER_ROW else abs(column) / 4
    # A row is the circle through its midline site and its two sites on the equator.
    normal = np.cross([1, 0, 0], middle - edge)
    centre = normal * (normal @ middle) / (normal @ normal + 1e-12)
    up = middle - centre
    side = np.array([math.copysign(float(np.linalg.norm(up)), column), 0, 0])
    angle = way * math.atan2((edge - centre) @ side, (edge - centre) @ up)
    return np.asarray(centre + math.cos(angle) * up + math.sin(angle) * side)


def patch_covariance(
    sites: Sequence[str], under: Sequence[str], radius: float, spread: float
) -> Array:
    """Return the covariance at ``sites``, against their average, of dipoles ``under`` others.

    The dipoles point every way, within ``spread`` of a point at ``radius`` from the centre, both in
    head radii. The sphere conducts evenly (Frank 1952). The result has a mean variance of 1.
    """
    dipoles = np.vstack([radius * position(site) + spread * _PATCH for site in under])
    sensors = np.array([position(site) for site in sites])[:, None]
    offset = sensors - dipoles
    distance = np.linalg.norm(offset, axis=2, keepdims=True)
    along = (sensors * offset).sum(axis=2, keepdims=True)
    field = 2 * offset / distance**3 + (sensors + offset / distance) / (distance + along)
    field = (field - field.mean(axis=0)).reshape(len(sites), -1)
    return np.asarray(field @ field.T * len(sites) / (field**2).sum())


def region_of(site: str) -> Region:
    """Return ``motor`` for the sites nearest the hand areas, and ``front`` for brow and temples."""
    row, column = grid_place(site)
    if row <= -2:
        return "back"
    return "motor" if row <= 2 and abs(column) <= 3 else "front"


def covers_hand_areas(sites: Sequence[str]) -> bool:
    """Tell whether there is a sensor over each hand area."""
    return {"C3", "C4"} <= set(sites)


def rearmost(sites: Sequence[str]) -> list[int]:
    """Return the rows that see most of the visual alpha; none if no site is at the back."""
    last_row = min(grid_place(site)[0] for site in sites)
    behind = -3 if last_row <= -3 else -2
    return [number for number, site in enumerate(sites) if grid_place(site)[0] <= behind]
