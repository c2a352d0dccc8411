"""FIF, BrainVision and EEGLAB, through MNE."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.cues.marker_columns import MarkerColumn
from acquisition.formats.events import Event
from acquisition.formats.extra import library_for, reading
from acquisition.formats.foreign import refuse_if_absent, refuse_if_foreign
from acquisition.formats.gaps import GapFinder
from acquisition.formats.limits import MAX_COLUMNS, check_gzip, check_matlab
from acquisition.formats.recording import ReadOptions, Recording, columns_of, stated_rate, warn_once
from acquisition.formats.tables import table_lines
from acquisition.formats.units import scale_to_microvolts
from dsp.samples import Samples
from dsp.units import Array

_FORMAT_OF = {".fif": "fif", ".vhdr": "brainvision", ".set": "eeglab"}
_KINDS = {"fif": "a FIF file", "brainvision": "a BrainVision file", "eeglab": "an EEGLAB file"}
# These are parts of a recording, which is opened by its header.
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_BRAINVISION_PARTS = (("DataFile", ".eeg", "data_fname"), ("MarkerFile", ".vmrk", "marker_fname"))
_RENAMED = "The header names files that are not there, so those of its own name were used."
_BLOCK_SAMPLES = 8192
_UNIT_VOLT = 107  # FIFF_UNIT_V


def _suffix(path: Path) -> str:
    return Path(path.name.lower().replace(".fif.gz", ".fif")).suffix


def is_for_mne(path: Path) -> bool:
    """Tell by the name."""
    return _suffix(path) in _FORMAT_OF or _suffix(path) in _HEADER_OF


def _header_file(path: Path) -> Path:
    if (suffix := _HEADER_OF.get(_suffix(path))) is None:
        return path
    if not (header := path.with_suffix(suffix)).is_file():
        raise RecordingError(
            f"{path} is only part of {_KINDS[_FORMAT_OF[suffix]]}, and {header.name} is missing. "
            "Copy that into the same folder. If it is another program's file, export it as EDF."
        )
    return header


def _check_limits(path: Path, name: str) -> None:
    """MNE believes what a file says of its size."""
    if name == "fif":
        check_gzip(path)
    elif name == "eeglab":
        check_matlab(path)
    else:
        header = "".join(table_lines(path))
        counts = re.findall(r"(?im)^\s*NumberOfChannels\s*[=:]\s*\+?([\d_]+)", header)
        if any(float(count) > MAX_COLUMNS for count in counts):
            raise RecordingError(f"{path} has more than {MAX_COLUMNS} channels. Export fewer.")


def _brainvision_parts(header: Path, warnings: list[str]) -> dict[str, Path]:
    """Find the data and the markers. A header that was renamed still names the old files."""
    parts, text = {}, "".join(table_lines(header))
    for key, suffix, argument in _BRAINVISION_PARTS:
        found = re.search(rf"(?im)^\s*{key}\s*=[ \t]*(\S.*)", text)
        own, stated = header.with_suffix(suffix), found[1].strip() if found else ""
        file = header.parent / stated
        if not (file.is_file() or file.is_symlink()) and own.is_file():
            warn_once(warnings, _RENAMED)
            file = parts[argument] = own.absolute()
        elif own.is_file() and not (file.is_file() and own.samefile(file)):
            warnings.append(
                f"The header names [{stated}], which was used, although a file of its own name "
                "lies beside it. If it was renamed, correct the header."
            )
        if file.is_file() or file.is_symlink():
            refuse_if_absent(file)
            refuse_if_foreign(file)
            if key == "MarkerFile":
                table_lines(file)
        elif key == "DataFile":
            raise RecordingError(
                f"{header} names the data file '{stated[:80]}', which is missing. Copy it into "
                "the same folder, or correct the line DataFile."
            )
        elif stated:
            warnings.append(
                f"The marker file [{stated}] is missing, so the cues are too. Copy it here."
            )
    return parts


def _open_raw(mne: Any, path: Path, name: str, warnings: list[str]) -> Any:
    _check_limits(path, name)
    more = {"overrides": _brainvision_parts(path, warnings)} if name == "brainvision" else {}
    # What is packed or lies inside a .set would be read from its start again for each block.
    whole = path.suffix.lower() == ".gz" or (
        name == "eeglab" and not path.with_suffix(".fdt").exists()
    )
    raw = getattr(mne.io, f"read_raw_{name}")(path, preload=whole, **more)
    for part in filter(None, raw.filenames):
        refuse_if_foreign(Path(part))
    if len(raw.ch_names) > MAX_COLUMNS:
        raise RecordingError(f"{path} has more than {MAX_COLUMNS} channels. Export fewer.")
    if not raw.n_times:
        raise RecordingError(f"{path} holds no signal. Export or copy it again.")
    return raw


def _annotations(raw: Any) -> list[Event]:
    notes = raw.annotations
    onsets, durations = notes.onset - raw.first_time, np.nan_to_num(notes.duration)
    names = (str(text).strip() for text in notes.description)
    return list(map(Event, onsets.tolist(), durations.tolist(), names))


def open_with_mne(path: Path, options: ReadOptions) -> Recording:
    """Open a file with its annotations and trigger channels; the signals are streamed later."""
    path = _header_file(path)
    name = _FORMAT_OF[_suffix(path)]
    mne = library_for(path, "mne", _KINDS[name])
    with reading(path, _KINDS[name], "mne"):
        raw = _open_raw(mne, path, name, warnings := list[str]())
    recording = from_raw(raw, path, name, options)
    recording.warnings += warnings
    return recording


def from_raw(raw: Any, path: Path, name: str, options: ReadOptions) -> Recording:
    """Take an mne.io.Raw, which came from ``path`` in the format ``name``."""
    types, kind = raw.get_channel_types(), _KINDS.get(name, "an MNE Raw")
    stim = (at for at, own in enumerate(types) if own == "stim")
    columns, file_rate = columns_of(path, raw.ch_names, options, stim), float(raw.info["sfreq"])
    warnings = list(columns.warnings)
    sfreq = stated_rate(file_rate, options, warnings)
    columns.flags.pop("timestamp", None)  # 32 bits cannot hold a clock
    if bad := [site for site, at in columns.eeg.items() if raw.ch_names[at] in raw.info["bads"]]:
        warnings.append(
            f"The file marks {', '.join(bad)} as bad. They are screened like the other sensors; to "
            "leave them out, name the others with --channels."
        )
    # MNE takes every channel that it does not know for EEG, and so turns a counter into volts.
    in_volts = np.array([channel["unit"] == _UNIT_VOLT for channel in raw.info["chs"]])
    is_scaled = in_volts & (np.array(types) != "stim")

    def read(numbers: list[int], start: int) -> Array:
        values = np.empty((len(raw.ch_names), min(_BLOCK_SAMPLES, raw.n_times - start)))
        with reading(path, kind, "mne"):
            values[numbers] = raw.get_data(numbers, start, start + values.shape[1])
            for number in set(numbers) - set(columns.eeg.values()):
                small = is_scaled[number] and np.abs(values[number]).max() < 0.5
                values[number] = (values[number] * (1e6 if small else 1)).round()
        return values

    units = ["V" if in_volts[at] else columns.units[site] for site, at in columns.eeg.items()]
    scale, warning = scale_to_microvolts(columns.samples(read(columns.used, 0)).eeg, units)
    warn_once(warnings, warning)

    def blocks() -> Iterator[Samples]:
        finder = GapFinder(sfreq)
        for start in range(0, raw.n_times, _BLOCK_SAMPLES):
            samples = columns.samples(read(columns.used, start))
            with np.errstate(over="ignore"):
                samples.eeg[:] *= scale
            finder.mark(samples)
            yield samples

    recording = Recording(path, name, sfreq, columns.channels, blocks, warnings)
    numbers = columns.markers
    triggers = {number: MarkerColumn(raw.ch_names[number]) for number in numbers}
    for start in range(0, raw.n_times if triggers else 0, _BLOCK_SAMPLES):
        values = read(numbers, start)
        for number, column in triggers.items():
            column.see_numbers(start, values[number])
    recording.parts += [Path(part) for part in raw.filenames if part]
    recording.events = [event.scaled(file_rate / sfreq) for event in _annotations(raw)]
    for column in triggers.values():
        recording.events += column.events(int(raw.n_times), sfreq)
    return recording
