"""A part of the history, for the terminal and the page alike."""

from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup


class Section(NamedTuple):
    """A table, the sentences below it, and a figure that only the page draws."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: tuple[str, ...] = ()
    figure: Callable[[], Markup] | None = None
    caption: str = ""
    marks: bool = False  # an arrow in a cell is ours, and marks a change
