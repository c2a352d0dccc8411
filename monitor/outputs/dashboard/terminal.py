"""A full-screen terminal that shows rows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.control import Control
from rich.segment import Segment, Segments

from monitor.outputs.dashboard.rows import Row

# For terminals that cannot show more than ASCII.
_PLAIN = {
    **str.maketrans("█▀▄·─│╭╮╰╯✓✗…–±µ▁▂▃▅▆▇", "#\",.-|..''+X~-~u__-=##"),
    **dict.fromkeys(range(0x2801, 0x2900), ord("-")),
    0x2800: ord(" "),
}


def _plain(segment: Segment, encoding: str) -> Segment:
    words = segment.text.translate(_PLAIN).encode(encoding, "replace").decode(encoding)
    return Segment(words, segment.style)


@contextmanager
def full_screen(console: Console) -> Iterator[Callable[[list[Row]], None]]:
    """Yield a function that shows a frame. The user's own screen comes back afterwards."""

    def show(rows: list[Row]) -> None:
        segments = [segment for row in rows for segment in (*row, Segment.line())][:-1]
        if not console.encoding.startswith("utf"):
            segments = [_plain(segment, console.encoding) for segment in segments]
        with console:  # one write, so that a frame is never seen half drawn
            console.control(Control.home())
            console.print(Segments(segments), end="", crop=False)

    with console.screen():
        yield show
