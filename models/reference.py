"""The healthy reference: percentiles of each index by eye state and averaging time."""

from bisect import bisect_left
from functools import cache, lru_cache
from pathlib import Path

import msgspec
import numpy as np

from dsp.montage import EPOC
from dsp.units import Array
from models.errors import ModelError
from protocol.records import RecordError, read_versioned

FORMAT_VERSION = 1
REFERENCE_PATH = Path(__file__).parent / "data" / "healthy_reference.json"
PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
# Changes in these are judged as ratios, since their spread grows with their size.
RATIO_INDICES = ("dar", "dtabr")


class HealthyReference(msgspec.Struct, frozen=True):
    """The file. Both tables go by eye state, then index, then the seconds averaged."""

    format_version: int
    source: str
    n_people: int
    percentiles: tuple[int, ...]
    quantiles: dict[str, dict[str, dict[str, list[float]]]]  # one for each percentile
    repeatability: dict[str, dict[str, dict[str, float]]]


def read_reference(path: Path) -> HealthyReference:
    """Read a reference that ``models.starter.build`` wrote."""
    try:
        return read_versioned(path, {FORMAT_VERSION: HealthyReference})
    except RecordError as error:
        raise ModelError(f"{path} cannot be used: {error}. Install the monitor again.") from error


@cache
def _reference() -> HealthyReference:
    return read_reference(REFERENCE_PATH)


def applies_to(channels: tuple[str, ...]) -> bool:
    """Tell whether the reference describes this montage: other sites have other ranges."""
    return channels == EPOC


def n_people() -> int:
    """Return how many healthy people the reference was taken from."""
    return _reference().n_people


def _at_time(by_time: dict[str, float] | dict[str, list[float]], clean_s: float) -> Array:
    """Interpolate in the logarithm of time, and hold the ends."""
    values = np.array(list(by_time.values()))
    log_times = np.log([float(seconds) for seconds in by_time])
    place = float(np.interp(np.log(max(clean_s, 1)), log_times, np.arange(len(values))))
    low = int(place)
    high = min(low + 1, len(values) - 1)
    return np.asarray(values[low] + (place - low) * (values[high] - values[low]))


@lru_cache(maxsize=4096)
def _quantiles(index: str, eyes: str, clean_s: float) -> list[float]:
    return list(_at_time(_reference().quantiles[eyes][index], clean_s).tolist())


def percentile(index: str, value: float, eyes: str, clean_s: float) -> float:
    """Place a value among the healthy; 0 and 100 mean beyond the 1st and the 99th percentile."""
    quantiles = _quantiles(index, eyes, clean_s)
    above = bisect_left(quantiles, value)
    if above == 0:
        return 0.0
    if above == len(quantiles):
        return 100.0
    share = (value - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1])
    return PERCENTILES[above - 1] + share * (PERCENTILES[above] - PERCENTILES[above - 1])


def healthy_range(index: str, eyes: str, clean_s: float) -> tuple[float, float, float]:
    """Return the 5th, 50th and 95th percentile."""
    low, median, high = (
        _quantiles(index, eyes, clean_s)[PERCENTILES.index(p)] for p in (5, 50, 95)
    )
    return low, median, high


def repeatability(index: str, eyes: str, clean_s: float) -> float:
    """Return the difference that 95% of repeats within one visit stay under (Bland & Altman).

    For RATIO_INDICES it is a difference of natural logarithms.
    """
    return float(_at_time(_reference().repeatability[eyes][index], clean_s))
