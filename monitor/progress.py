"""Progress bars for long work, on standard error."""

from collections.abc import Iterable, Iterator
from typing import Any

from rich import progress
from rich.console import Console

from monitor.text import tell


def track(results: Iterable[Any], title: str, total: int) -> Iterable[Any]:
    """Pass the results on, with a bar that shows on a terminal only."""
    console = Console(stderr=True)
    return progress.track(
        results, title, total, console=console, transient=True, disable=not console.is_terminal
    )


def track_in_logs_too(results: Iterable[Any], title: str, total: int) -> Iterator[Any]:
    """Where no bar can show, write a line for each tenth of a long job."""
    is_due = total >= 10 and not Console(stderr=True).is_terminal
    for count, result in enumerate(track(results, title, total), start=1):
        yield result
        if is_due and 10 * count // total > 10 * (count - 1) // total:
            tell(f"{title}: {count} of {total}")
