"""A healthy reference: where healthy people lie, and how much their repeat recordings differ."""

import math
from bisect import bisect_left
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import Annotated, Literal, TypeAlias

import numpy as np
from msgspec import Meta, Struct

from dsp.indices import BANDS, SCALAR_INDICES, SIDE_INDEX, TRACKED_INDICES
from dsp.screening import Limits
from models.errors import ModelError
from protocol.cues import Eyes
from protocol.records import RecordError, read_versioned, to_json

FORMAT_VERSION = 3
BUILT_IN = "built-in"
REFERENCE_PATH = Path(__file__).parent / "data" / "healthy_reference.json"
PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
# Changes in these are judged as ratios, since their spread grows with their size.
RATIO_INDICES = ("dar", "dtabr")
# A hemisphere is named only from this much clean signal on.
MIN_SIDE_S = 15
# One healthy person in twenty may get a side in a course of twelve visits of three minutes.
_FALSE_SIDES, _COURSE_S = 0.05, 12 * 180
_LONGEST_S = 240  # no reference knows longer averages
_MOST_BYTES = 1 << 22

Hemisphere: TypeAlias = Literal["left", "right"]
_Number: TypeAlias = Annotated[float, Meta(ge=-1e6, le=1e6, description="a number")]
_Spread: TypeAlias = Annotated[float, Meta(ge=1e-6, le=1e6, description="a number above zero")]
_Count: TypeAlias = Annotated[int, Meta(ge=2, le=10**6, description="a whole number from 2")]


def student_t(probability: float, df: float) -> float:
    """Return a quantile of Student's t, within 1% from four degrees of freedom on.

    The expansion is Fisher's (Abramowitz and Stegun 26.7.5).
    """
    z = NormalDist().inv_cdf(probability)
    terms = (
        (z**2 + 1) / 4,
        (5 * z**4 + 16 * z**2 + 3) / 96,
        (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / 384,
        (79 * z**8 + 776 * z**6 + 1482 * z**4 - 1920 * z**2 - 945) / 92160,
    )
    return z * (1 + sum(term / df**power for power, term in enumerate(terms, start=1)))


def on_scale(index: str, value: float) -> float:
    """Return a value on the scale on which its changes are judged."""
    return math.log(max(value, 1e-4)) if index in RATIO_INDICES else value


class Range(Struct, frozen=True):
    """One index: for each averaging time, a value for each of PERCENTILES."""

    seconds: list[_Spread]
    quantiles: list[list[_Number]]

    def __post_init__(self) -> None:
        _check_times(self.seconds, len(self.quantiles))
        if any(len(row) != len(PERCENTILES) or row != sorted(row) for row in self.quantiles):
            raise ValueError(f"each row of quantiles must be {len(PERCENTILES)} rising numbers")


class Scatter(Struct, frozen=True):
    """One index: for each averaging time, the standard deviation of one person's recordings."""

    seconds: list[_Spread]
    deviations: list[_Spread]

    def __post_init__(self) -> None:
        _check_times(self.seconds, len(self.deviations))


class Repeats(Struct, frozen=True):
    """How ``n_people`` differed from one recording to the next, by eye state and then index."""

    n_people: _Count
    degrees_of_freedom: _Count
    scatter: dict[Eyes, dict[str, Scatter]]

    def deviation(self, index: str, eyes: Eyes, clean_s: float) -> float:
        """Return that of one person's recordings; for RATIO_INDICES, of the natural logarithm."""
        own = self.scatter.get(eyes, self.scatter["any"])[index]
        return float(np.interp(math.log(clean_s), np.log(own.seconds), own.deviations))


def _check_times(seconds: list[float], n_values: int) -> None:
    if not seconds or len(seconds) != n_values or seconds != sorted(set(seconds)):
        raise ValueError("seconds must rise, and have one entry for each row of values")


def _place(seconds: list[float], clean_s: float) -> tuple[int, int, float]:
    """Return two neighbours, and the way between them in the logarithm of time. The ends hold."""
    high = min(bisect_left(seconds, clean_s), len(seconds) - 1)
    if high == 0 or clean_s >= seconds[high]:
        return high, high, 0.0
    low = high - 1
    return low, high, math.log(clean_s / seconds[low]) / math.log(seconds[high] / seconds[low])


class Reference(Struct, frozen=True, kw_only=True):
    """The file. Tables go by eye state first; ``any`` stands in for one that was not recorded.

    ``sites`` then goes by measure and site, to a mean and a standard deviation. ``limits`` are
    those under which the people were screened, and so hold for each run compared with them.
    ``lab_offset`` is the largest mean slowing asymmetry of one lab, if there are several.
    Version 2 has neither that nor the band asymmetries.
    """

    format_version: int = FORMAT_VERSION
    name: str
    source: str
    simulated: bool
    n_people: _Count
    channels: tuple[str, ...]
    limits: tuple[_Spread, _Spread, _Spread]
    ranges: dict[Eyes, dict[str, Range]]
    sites: dict[Eyes, dict[str, dict[str, tuple[_Number, _Spread]]]]
    repeats: Repeats | None
    lab_offset: _Number = 0.0

    def __post_init__(self) -> None:
        wanted = {*self.indices, *BANDS}
        if "any" not in self.ranges or any(wanted - set(each) for each in self.ranges.values()):
            raise ValueError("ranges must hold every index, and the eye state any")
        scatter = self.repeats.scatter if self.repeats else {"any": self.indices}
        if "any" not in scatter or any(set(self.indices) - set(s) for s in scatter.values()):
            raise ValueError("repeats must hold every index, and the eye state any")

    @property
    def indices(self) -> tuple[str, ...]:
        """The indices that it has a range for, beside the bands' shares."""
        return SCALAR_INDICES if self.format_version == 2 else TRACKED_INDICES

    @property
    def screening(self) -> Limits:
        """The limits for contact and muscle."""
        return Limits(*self.limits)

    def applies_to(self, channels: tuple[str, ...]) -> bool:
        """Tell whether it describes this montage: other sites have other ranges."""
        return set(channels) == set(self.channels)

    def _quantiles(self, index: str, eyes: Eyes, clean_s: float) -> list[float]:
        own = self.ranges.get(eyes, self.ranges["any"])[index]
        low, high, way = _place(own.seconds, clean_s)
        if way in (0, 1):
            return own.quantiles[high if way else low]
        return [
            a + way * (b - a) for a, b in zip(own.quantiles[low], own.quantiles[high], strict=True)
        ]

    def percentile(self, index: str, value: float, eyes: Eyes, clean_s: float) -> float:
        """Place a value among the healthy; 0 and 100 mean beyond the 1st and the 99th."""
        quantiles = self._quantiles(index, eyes, clean_s)
        above = bisect_left(quantiles, value)
        if above in (0, len(quantiles)):
            return 100.0 * (above > 0)
        share = (value - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1])
        return PERCENTILES[above - 1] + share * (PERCENTILES[above] - PERCENTILES[above - 1])

    def percentiles(self, values: dict[str, float], eyes: Eyes, clean_s: float) -> dict[str, float]:
        """Place each value that it has a range for."""
        return {
            name: round(self.percentile(name, value, eyes, clean_s), 1)
            for name, value in values.items()
            if name in self.indices or name in BANDS
        }

    def side_limit(self, eyes: Eyes, clean_s: float) -> float:
        """Return the size of slowing asymmetry beyond which a hemisphere is named.

        It is a prediction interval about zero, for a new person at this averaging
        time, in a new lab that may be as far off as the furthest of ours. The averages that
        fit into a course share the chance of a false side (Bonferroni).
        """
        n = self.n_people
        spread = self._quantiles(SIDE_INDEX, eyes, clean_s)[-1] / student_t(
            PERCENTILES[-1] / 100, n
        )
        deviation = math.hypot(spread * math.sqrt(1 + 1 / n), self.lab_offset)
        n_averages = _COURSE_S / min(clean_s, _LONGEST_S)
        return student_t(1 - _FALSE_SIDES / n_averages / 2, n - 1) * deviation

    def healthy_range(self, index: str, eyes: Eyes, clean_s: float) -> tuple[float, float]:
        """Return the 5th and the 95th percentile; for naming a hemisphere, its limits."""
        if index == SIDE_INDEX:
            limit = self.side_limit(eyes, clean_s)
            return -limit, limit
        quantiles = self._quantiles(index, eyes, clean_s)
        return quantiles[1], quantiles[-2]

    def slower_side(self, asymmetry: float, eyes: Eyes, clean_s: float) -> Hemisphere | None:
        """Name the hemisphere, if the slowing asymmetry is beyond the limit."""
        if clean_s < MIN_SIDE_S or abs(asymmetry) <= self.side_limit(eyes, clean_s):
            return None
        return "left" if asymmetry < 0 else "right"

    def distances(self, measure: str, values: dict[str, float], eyes: Eyes) -> dict[str, float]:
        """Return how many standard deviations each site is from that of healthy people."""
        usual = self.sites.get(eyes, self.sites.get("any", {})).get(measure, {})
        return {
            site: (value - usual[site][0]) / usual[site][1]
            for site, value in values.items()
            if site in usual
        }

    def to_json(self) -> str:
        """Return the content of the file."""
        return to_json(self) + "\n"


def read_reference(path: Path) -> Reference:
    """Read and check a file that ``monitor reference`` wrote."""
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise ModelError(
            f"There is no healthy reference '{path}'. Use {BUILT_IN}, or the path of a file from "
            "`monitor reference`."
        )
    try:
        return read_versioned(path, {2: Reference, FORMAT_VERSION: Reference})
    except RecordError as error:
        raise ModelError(
            f"{path} cannot be used as a healthy reference: {error}. Build it again with `monitor "
            f"reference`, or use --reference {BUILT_IN}."
        ) from error


@cache
def built_in() -> Reference:
    """Return the reference that comes with the monitor."""
    return read_reference(REFERENCE_PATH)


def load_reference(name_or_path: str | None) -> Reference:
    """Return the reference that a flag or a setting names."""
    if name_or_path is None or name_or_path == BUILT_IN:
        return built_in()
    return read_reference(Path(name_or_path))
