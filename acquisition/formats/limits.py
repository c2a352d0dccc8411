"""How much we take from a file, so that a wrong or a damaged one cannot use up the memory."""

import gzip
import zlib
from importlib import import_module
from pathlib import Path
from typing import Literal

from acquisition.errors import RecordingError

MAX_LINE_CHARACTERS = 65_536
MAX_COLUMNS = 1024
MAX_EVENTS = 100_000
# EEG packs to a third or so. A flat channel packs far better, but whole files of that are no use.
_FREELY_UNPACKED, _MOST_PACKING = 32 << 20, 200
_PIECE = 1 << 20
_MATLAB_PACKED = 15  # miCOMPRESSED


def most_unpacked(path: Path) -> int:
    """Return how many bytes a compressed file may give."""
    return _FREELY_UNPACKED + _MOST_PACKING * path.stat().st_size


def unpacks_too_far(path: Path) -> RecordingError:
    """Return the refusal of a file that gives more than ``most_unpacked``."""
    return RecordingError(
        f"{path} unpacks to over {_MOST_PACKING} times its size, which no recording does. Is it "
        "the right file? If so, unpack it first, or save it without compression."
    )


def check_gzip(path: Path) -> None:
    """Refuse a file that a library is to unpack, if it is packed and gives too much."""
    left = most_unpacked(path)
    if path.suffix.lower() == ".gz":
        with gzip.open(path) as file:
            while piece := file.read(_PIECE):
                if (left := left - len(piece)) < 0:
                    raise unpacks_too_far(path)


def check_matlab(path: Path) -> None:
    """Do the same for a MATLAB file, in which each variable is packed by itself."""
    left = most_unpacked(path)
    with path.open("rb") as file:
        header = file.read(128)
        if header.startswith(b"MATLAB 7.3"):
            sizes: list[int] = []
            with import_module("h5py").File(path) as tree:
                tree.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
            if sum(sizes) > left:
                raise unpacks_too_far(path)
            return
        order: Literal["little", "big"] = "little" if header.endswith(b"IM") else "big"
        while len(tag := file.read(8)) == 8:
            end = file.tell() + int.from_bytes(tag[4:], order)
            unpacker = zlib.decompressobj()
            is_packed = int.from_bytes(tag[:4], order) == _MATLAB_PACKED
            while is_packed and (piece := file.read(min(end - file.tell(), _PIECE >> 6))):
                if (left := left - len(unpacker.decompress(piece))) < 0:
                    raise unpacks_too_far(path)
            file.seek(end)
