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


@lru_cache(maxsize=64)
def large(words: str, width: int, height: int) -> list[str]:
    """Return ``height`` lines in the largest size that fits; plain text for other letters."""
    lines = [words]
    if words and set(words) <= set(_GLYPHS):
        pixels = [".".join(row) for row in zip(*(_GLYPHS[c].split() for c in words), strict=True)]
        scale = min(width // len(pixels[0]), 2 * height // len(pixels))
        if scale:
            halves = [
                "".join(pixel * scale for pixel in row) for row in pixels for _ in range(scale)
            ]
            halves.append("." * len(halves[0]))
            lines = [
                "".join(
                    " ▄▀█"[2 * (upper == "#") + (lower == "#")]
                    for upper, lower in zip(*pair, strict=True)
                )
                for pair in zip(halves[::2], halves[1::2], strict=False)
            ]
    above = (height - len(lines)) // 2
    return [""] * above + lines + [""] * (height - len(lines) - above)
