"""Keeping users' text harmless in a terminal and in a spreadsheet."""

import sys
from contextlib import suppress


def printable(text: object) -> str:
    """Show control characters as escapes, so that no text can drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def last_line(error: BaseException) -> str:
    """Return the end of a library's message, which may be a page long."""
    return (str(error).strip().splitlines() or [type(error).__name__])[-1].rstrip(". ")


def tell(line: object = "") -> None:
    """Say something to the user that is not the command's result."""
    with suppress(OSError):  # the window has closed, and the report must still be written
        print(printable(line), file=sys.stderr)


def show(line: object = "") -> None:
    """Print one line of the command's result."""
    print(printable(line))


def spreadsheet_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def clock(seconds: float) -> str:
    """Write a duration as m:ss, or h:mm:ss."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
