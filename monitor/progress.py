"""Progress bars for long work, on standard error."""

from collections.abc import Iterable
from typing import Any

from rich import progress
from rich.console import Console


def track(results: Iterable[Any], title: str, total: int) -> Iterable[Any]:
    """Pass the results on, with a bar that shows on a terminal only."""
    console = Console(stderr=True)
    return progress.track(
        results, title, total, console=console, transient=True, disable=not console.is_terminal
    )
