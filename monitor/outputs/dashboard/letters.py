"""Letters several rows tall, for a cue that can be read from the bed."""

from functools import lru_cache

# Five rows of pixels for each letter, top first.
_GLYPHS = {
    "A": ".##. #..# #### #..# #..#",
    "B": "###. #..# ###. #..# ###.",
    "C": ".### #... #... #... .###",
    "D": "###. #..# #..# #..# ###.",
    "E": "#### #... ###. #... ####",
    "F": "#### #... ###. #... #...",
    "G": ".### #... #.## #..# .###",
    "H": "#..# #..# #### #..# #..#",
    "I": "### .#. .#. .#. ###",
    "J": "...# ...# ...# #..# .##.",
    "K": "#..# #.#. ##.. #.#. #..#",
    "L": "#... #... #... #... ####",
    "M": "#...# ##.## #.#.# #...# #...#",
    "N": "#..# ##.# #.## #..# #..#",
    "O": ".##. #..# #..# #..# .##.",
    "P": "###. #..# ###. #... #...",
    "Q": ".##. #..# #..# #.#. .#.#",
    "R": "###. #..# ###. #.#. #..#",
    "S": ".### #... .##. ...# ###.",
    "T": "##### ..#.. ..#.. ..#.. ..#..",
    "U": "#..# #..# #..# #..# .##.",
    "V": "#...# #...# #...# .#.#. ..#..",
    "W": "#...# #...# #.#.# ##.## #...#",
    "X": "#...# .#.#. ..#.. .#.#. #...#",
    "Y": "#...# .#.#. ..#.. ..#.. ..#..",
    "Z": "#### ...# .##. #... ####",
    " ": ".. .. .. .. ..",
}
# The column of each letter that can be doubled without harm to its shape.
_STRETCHY = dict.fromkeys("ABDHJOPQRU", 1) | dict.fromkeys("CEFLS", 2) | {" ": 0}
_INK_TOLERANCE = 0.07
_MOST_SPARE_COLUMNS = 3


def _columns(words: str) -> list[list[str]]:
    """Return each letter as its columns of pixels."""
    return [["".join(column) for column in zip(*_GLYPHS[c].split(), strict=True)] for c in words]


def _joined(letters: list[list[str]]) -> list[str]:
    return [column for letter in letters for column in (".....", *letter)][1:]


def _ink(columns: list[str]) -> int:
    return "".join(columns).count("#")


def _stretched(words: str, width: int, ink: int) -> list[str]:
    """Widen letters and spaces until the words have this width, and come nearest to this ink."""
    letters = _columns(words)
    choices = [(at, _STRETCHY[c]) for at, c in enumerate(words) if c in _STRETCHY]
    unused: list[tuple[int, int]] = []
    while choices and (missing := width - len(columns := _joined(letters))) > 0:
        # No letter is widened twice before each has been widened once.
        unused = unused or [*choices]
        wanted = (ink - _ink(columns)) / missing
        misfits = [abs(letters[at][column].count("#") - wanted) for at, column in unused]
        at, column = unused.pop(misfits.index(min(misfits)))
        letters[at].insert(column, letters[at][column])
    return _joined(letters)


def _matched(headlines: tuple[str, ...]) -> list[list[str]]:
    """Return the columns of each, at the least common width that also evens out their ink."""
    natural = [_joined(_columns(words)) for words in headlines]
    width, ink = max(map(len, natural)), max(map(_ink, natural))
    for spare in range(_MOST_SPARE_COLUMNS + 1):
        matched = [_stretched(words, width + spare, ink) for words in headlines]
        inks = [_ink(columns) for columns in matched]
        if min(inks) >= (1 - _INK_TOLERANCE) * max(inks):
            break
    return matched


def _drawn(columns: list[str], scale: int) -> list[str]:
    """A cell holds two pixels, one above the other."""
    rows = ("".join(pixel * scale for pixel in row) for row in zip(*columns, strict=True))
    halves = [row for row in rows for _ in range(scale)]
    halves.append("." * len(halves[0]))
    return [
        "".join(
            " ▄▀█"[2 * (upper == "#") + (lower == "#")] for upper, lower in zip(*pair, strict=True)
        )
        for pair in zip(halves[::2], halves[1::2], strict=False)
    ]


@lru_cache(maxsize=64)
def large(words: str, width: int, height: int, alike: tuple[str, ...] = ()) -> list[str]:
    """Return ``height`` lines in the largest size that fits; plain text for other letters.

    The words get the same size, and nearly the same ink, as each of ``alike`` would.
    """
    lines, headlines = [words], (words, *alike)
    if all(each and set(each) <= set(_GLYPHS) for each in headlines):
        matched = _matched(headlines)
        scale = min(width // max(map(len, matched)), 2 * height // len(matched[0][0]))
        if scale:
            lines = _drawn(matched[0], scale)
    above = (height - len(lines)) // 2
    return [""] * above + lines + [""] * (height - len(lines) - above)
