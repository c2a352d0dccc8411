"""Keeping users' text harmless in a terminal and in a spreadsheet."""

import sys


def printable(text: object) -> str:
    """Show control characters as escapes, so that no text can drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def tell(line: object = "") -> None:
    """Say something to the user that is not the command's result."""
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
