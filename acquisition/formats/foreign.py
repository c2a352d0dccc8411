"""Files that we recognise and do not read, each with its name and the way out."""

import gzip
import zlib
from pathlib import Path

from acquisition.errors import RecordingError

_CONVERT = "Convert it to EDF, for instance with MNE's export_raw or EEGLAB"
_MATLAB = (
    "a MATLAB file, in which the EEG could be anywhere. Save the EEG from MATLAB as CSV, with one "
    "row per sample under the sensors' names (writetable), or from EEGLAB as a .set file"
)
_ANNEX = (
    "a git-annex pointer: its data was not downloaded. Fetch it with `datalad get` or `git annex "
    "get`"
)
_BY_START = {
    b"PK\x03\x04": "a zip archive or an Excel workbook. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save it as CSV",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
    b"Rar!\x1a": "a RAR archive. Unpack it",
    b"BZh91AY": "a bzip2 archive. Unpack it",
    b"\xfd7zXZ": "an xz archive. Unpack it",
    b"%PDF-": "a PDF document. Give the file that the EEG program exports",
    b"MATLAB ": _MATLAB,
    b"\x89HDF": "an HDF5 file. Save the EEG in it as CSV or EDF",
    b"\x93NUMPY": "a NumPy array. Save it as CSV, with one row per sample (numpy.savetxt)",
    b"PAR1": "a Parquet table. Save it as CSV",
    b"GDF ": f"a GDF file. {_CONVERT}",
    b"Version 3.0\0": f"a Neuroscan file. {_CONVERT}",
    b"/annex/objects/": _ANNEX,
    b"version https://git-lfs": (
        "a Git LFS pointer: its data was not downloaded. Fetch it with `git lfs pull`"
    ),
}
_BY_SUFFIX = {
    ".mat": _MATLAB,
    ".cnt": f"a Neuroscan or ANT file. {_CONVERT}",
    ".mff": f"an EGI recording. {_CONVERT}",
    ".nxe": f"an eXimia file. {_CONVERT}",
    ".trc": f"a Micromed file. {_CONVERT}",
    ".ov": "an OpenViBE stream. Convert it to CSV with OpenViBE's openvibe-convert",
    ".pkl": "a Python pickle, which is not safe to open. Save the EEG as CSV or EDF",
}
_PACKED_BINARY = (b"0       ", b"\xffBIOSEMI", *_BY_START)


def advice_on(start: bytes) -> str | None:
    """Tell by its first bytes what a file is, and what to do with it."""
    if b".git/annex/objects/" in start[:80]:  # a link that was copied as a file
        return _ANNEX
    return next((advice for magic, advice in _BY_START.items() if start.startswith(magic)), None)


def _holds_no_text(path: Path) -> bool:
    try:
        with gzip.open(path) as file:
            start = file.read(512)
    except (OSError, EOFError, zlib.error):
        return False  # the reader of text says what is wrong
    is_tar = start[257:262] == b"ustar"
    return is_tar or (start.startswith(_PACKED_BINARY) and b"\n" not in start[:256])


def refuse_if_absent(path: Path) -> None:
    """Raise RecordingError unless there is a file or a folder."""
    if path.is_symlink() and not path.exists() and "annex" in path.readlink().parts:
        raise RecordingError(f"{path} is {_ANNEX}.")
    if not (path.is_file() or path.is_dir()):
        raise RecordingError(f"There is no file or folder {path}. Check the path.")


def refuse_if_foreign(path: Path) -> None:
    """Raise RecordingError for a format that we know, and cannot read."""
    advice = _BY_SUFFIX.get(path.suffix.lower())
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(256)
        # EEGLAB's files are MATLAB's, in a known layout.
        if not (path.suffix.lower() == ".set" and start.startswith(b"MATLAB ")):
            advice = advice_on(start) or advice
        if start.startswith(b"\x1f\x8b") and _holds_no_text(path):
            advice = "compressed, and no text. Unpack it first"
    if advice:
        raise RecordingError(f"{path} is {advice}.")
