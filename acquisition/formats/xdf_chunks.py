"""The chunks of an XDF file, checked before pyxdf sees them: it believes every stated length."""

import gzip
import io
import math
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from acquisition.formats.limits import MAX_COLUMNS, MAX_EVENTS, most_unpacked, unpacks_too_far

MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
# A string takes at least the two bytes that give its length.
_VALUE_BYTES = {
    "int8": 1,
    "int16": 2,
    "int32": 4,
    "int64": 8,
    "float32": 4,
    "double64": 8,
    "string": 2,
}
_MAX_HEADER_BYTES = 1 << 22


@dataclass(eq=False)
class Stream:
    """A stream's header, and its chunks as they were stored."""

    info: ElementTree.Element
    chunks: list[memoryview]
    n_samples: int = 0

    def text(self, path: str) -> str:
        """Return a field of the header."""
        return (self.info.findtext(path) or "").strip()

    @property
    def n_channels(self) -> int:
        """The number of values in a sample."""
        return int(self.text("channel_count"))

    @property
    def rate(self) -> float:
        """The stated rate; 0 for a stream that has none."""
        return float(self.text("nominal_srate"))

    @property
    def is_text(self) -> bool:
        """Whether the values are strings."""
        return self.text("channel_format") == "string"

    def of_channels(self, *fields: str) -> list[str]:
        """Return the first of these fields that each channel states, or else an empty text."""
        found = [
            next(filter(None, map(each.findtext, fields)), "")
            for each in self.info.iterfind("desc/channels/channel")
        ]
        return found if len(found) == self.n_channels else [""] * self.n_channels


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            return file.read()
        unpacked, limit = io.BytesIO(), most_unpacked(path)
        with gzip.GzipFile(fileobj=file) as stream, suppress(EOFError, zlib.error):
            while piece := stream.read(1 << 16):
                unpacked.write(piece)
                if unpacked.tell() > limit:
                    raise unpacks_too_far(path)
        return unpacked.getvalue()


def _number_at(data: memoryview, at: int) -> tuple[int, int]:
    """Return a number of variable length, and where it ends."""
    if at >= len(data) or data[at] not in (1, 4, 8):
        raise ValueError("a length is damaged")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def _add(streams: dict[bytes, Stream], chunk: memoryview, start: int) -> None:
    """``start`` is where the chunk's tag begins. Raise ValueError if the chunk is damaged."""
    tag, key = (
        int.from_bytes(chunk[start : start + 2], "little"),
        bytes(chunk[start + 2 : start + 6]),
    )
    body = chunk[start + 6 :]
    if tag == _STREAM_HEADER:
        if len(body) > _MAX_HEADER_BYTES or key in streams or len(streams) > MAX_COLUMNS:
            raise ValueError("a header is too long, or comes twice")
        new = Stream(ElementTree.fromstring(bytes(body).decode(errors="replace")), [chunk])
        if new.text("channel_format") in _VALUE_BYTES and 0 < new.n_channels <= MAX_COLUMNS:
            if not 0 <= new.rate < math.inf:
                raise ValueError("a rate is no number")
            streams[key] = new
    elif (stream := streams.get(key)) is None:
        return
    elif tag == _CLOCK_OFFSET and len(body) == 16:
        stream.chunks.append(chunk)
    elif tag == _SAMPLES:
        count, first = _number_at(body, 0)
        least = count * (1 + stream.n_channels * _VALUE_BYTES[stream.text("channel_format")])
        stamp_bytes = len(body) - first - least
        if stamp_bytes < 0 or not (
            stream.is_text or (stamp_bytes <= 8 * count and stamp_bytes % 8 == 0)
        ):
            raise ValueError("a chunk does not hold the samples that it states")
        if not stream.is_text or stream.n_samples <= MAX_EVENTS:
            stream.chunks.append(chunk)
            stream.n_samples += count


def read_streams(path: Path) -> tuple[list[Stream], bool]:
    """Return the streams as far as the file is sound, and whether that was to its end."""
    data, at = memoryview(_content(path)), len(MAGIC)
    streams: dict[bytes, Stream] = {}
    with suppress(ValueError, ElementTree.ParseError):
        while data[: len(MAGIC)] == MAGIC and at < len(data):
            length, start = _number_at(data, at)
            if length < 2 or start + length > len(data):
                break
            _add(streams, data[at : start + length], start - at)
            at = start + length
    return list(streams.values()), at == len(data)


def file_of(stream: Stream) -> io.BytesIO:
    """Return an XDF file that holds this stream alone."""
    return io.BytesIO(b"".join([MAGIC, *stream.chunks]))
