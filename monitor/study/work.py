"""Doing what the cache does not hold, on every core, with progress."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from multiprocessing import get_context, parent_process
from typing import Generic

from acquisition.system import children_ignore_interrupts, leave_stopping_to_the_parent
from monitor.progress import track_in_logs_too
from monitor.visits.cache import Kept, Slot

# Fewer are done before a process could start.
_WORTH_A_POOL = 4


@dataclass(frozen=True)
class Job(Generic[Kept]):
    """``name`` is what a warning calls it."""

    name: str
    slot: Slot[Kept]
    work: Callable[[], Kept]


def _attempt(work: Callable[[], Kept]) -> Kept | str:
    try:
        return work()
    except (ValueError, OSError) as error:
        return str(error)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does."""

    def wait() -> None:
        if (parent := parent_process()) is not None:
            parent.join()
            os._exit(1)

    leave_stopping_to_the_parent(lambda: os._exit(1))
    threading.Thread(target=wait, daemon=True).start()


def _results(works: list[Callable[[], Kept]], n_jobs: int | None) -> Generator[Kept | str]:
    if (n_jobs := min(n_jobs or os.cpu_count() or 1, len(works), 60)) < 2 or len(
        works
    ) < _WORTH_A_POOL:
        yield from map(_attempt, works)
        return
    pool = ProcessPoolExecutor(n_jobs, get_context("spawn"), _follow_parent)
    try:
        with children_ignore_interrupts(by_multiprocessing=True):
            results = pool.map(_attempt, works)
        yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def work_through(
    title: str, jobs: Sequence[Job[Kept]], n_jobs: int | None, warnings: list[str]
) -> list[Kept | None]:
    """Return the results in order. A job that fails has None, and a warning."""
    results = [job.slot.get() for job in jobs]
    due = [at for at, result in enumerate(results) if result is None]
    with closing(_results([jobs[at].work for at in due], n_jobs)) as fresh:
        for at, result in zip(due, track_in_logs_too(fresh, title, len(due)), strict=True):
            if isinstance(result, str):
                warnings.append(f"{jobs[at].name} is left out. {result}")
            else:
                jobs[at].slot.put(result)
                results[at] = result
    return results
