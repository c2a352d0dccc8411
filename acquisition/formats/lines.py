"""Text lines from a file in any usual encoding, compressed or not, with a bound on their length."""

import codecs
import csv
import gzip
import io
import math
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.foreign import advice_on
from acquisition.formats.limits import MAX_LINE_CHARACTERS, most_unpacked, unpacks_too_far

WHITESPACE = " "
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE)
_MOST_BLANK_LINES = 2_000_000  # more than a spreadsheet has rows


def encoding_of(start: bytes) -> str:
    """Judge a text's encoding by its first bytes."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def read_lines(path: Path, warnings: list[str] | None = None) -> Iterator[str]:
    """Yield each line with its newline, if it has one; a cut-off gzip file ends with a warning."""
    try:
        with path.open("rb") as raw:
            compressed = raw.peek(2).startswith(b"\x1f\x8b")
            stream = gzip.GzipFile(fileobj=raw) if compressed else raw
            start = stream.read(65_536 if not compressed else 4096)
            stream.seek(0)
            if advice := advice_on(start):
                raise RecordingError(f"{path} is {advice}.")
            left = most_unpacked(path) if compressed else math.inf
            with io.TextIOWrapper(stream, encoding_of(start), errors="replace") as text:
                while line := text.readline(MAX_LINE_CHARACTERS + 1):
                    if (left := left - len(line)) < 0:
                        raise unpacks_too_far(path)
                    if len(line) > MAX_LINE_CHARACTERS:
                        raise RecordingError(
                            f"{path} has a line of more than {MAX_LINE_CHARACTERS:,} characters. "
                            "It must be text with one sample per line; export it again that way."
                        )
                    yield line
    except EOFError:
        if warnings is not None and not any("compressed" in text for text in warnings):
            warnings.append("The compressed file is cut off; it was read as far as it goes.")
    except (gzip.BadGzipFile, zlib.error, UnicodeError) as error:
        raise RecordingError(
            f"{path} is damaged ({error}). Copy it again from its source."
        ) from error
    except OSError as error:
        raise RecordingError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


def filled_lines(path: Path, warnings: list[str]) -> Generator[str, None, None]:
    """Yield the lines that are not blank."""
    n_blank = 0
    for line in read_lines(path, warnings):
        if not is_blank(line):
            n_blank = 0
            yield line
        elif (n_blank := n_blank + 1) > _MOST_BLANK_LINES:
            raise RecordingError(f"{path} has millions of empty lines. Is it the right file?")


def split_cells(line: str, separator: str) -> list[str]:
    """Split one line, honouring quotes, and strip each cell."""
    line = line.rstrip("\n").replace("\0", "")
    if '"' not in line:
        return (
            line.split() if separator == WHITESPACE else [c.strip() for c in line.split(separator)]
        )
    if separator == WHITESPACE:
        line = " ".join(line.split())
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]


def is_blank(line: str) -> bool:
    """Tell whether a line holds nothing but separators, as spreadsheets write empty rows."""
    return not line.strip(' \t\n,;|"\0\x1a\xa0\ufeff')
