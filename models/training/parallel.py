"""Spreading work over the cores, with progress."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed

from models.training.cache import Cache

Result = TypeVar("Result")

# joblib takes a worker's import of PyTorch for a leak, and replaces the worker. Nothing is lost.
warnings.filterwarnings("ignore", "A worker stopped while some jobs")


def _unwatched(results: Iterable[Any], _title: str, _total: int) -> Iterable[Any]:
    return results


@dataclass(frozen=True)
class Workers:
    """``n_jobs`` is as in joblib. ``track`` may wrap the results to draw a progress bar.

    With a ``cache``, what was worked out from a recording before is not worked out again.
    """

    n_jobs: int = 1
    track: Callable[[Iterable[Any], str, int], Iterable[Any]] = _unwatched
    cache: Cache | None = None

    def map(
        self, title: str, work: Callable[..., Result], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        """Call ``work`` with each tuple of arguments, and return the results in order."""
        if not jobs:
            return []
        results = Parallel(self.n_jobs, return_as="generator")(delayed(work)(*job) for job in jobs)
        return list(self.track(results, title, len(jobs)))
