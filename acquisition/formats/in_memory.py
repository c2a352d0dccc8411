"""An MNE Raw or an array, as a notebook holds them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.columns import ORDERS
from acquisition.formats.cues.sources import add_cues
from acquisition.formats.labels import site_name
from acquisition.formats.mne_formats import from_raw
from acquisition.formats.recording import ReadOptions, Recording, columns_of, warn_once
from acquisition.formats.units import scale_to_microvolts
from dsp.samples import Samples

_BLOCK_SAMPLES = 8192


def _from_array(values: Any, labels: Sequence[str], options: ReadOptions) -> Recording:
    try:
        table = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or not table.size:
        raise RecordingError(
            "That is no path, no MNE Raw, and no array of channels by samples. Give one of those."
        )
    if options.rate is None or not labels:
        raise RecordingError("An array needs its rate= in Hz, and its channels=. Give both.")
    if len(labels) not in table.shape:
        raise RecordingError(
            f"The array's shape is {table.shape}, and channels names {len(labels)}. Name each row."
        )
    table = table if len(table) == len(labels) else table.T
    columns = columns_of(name := Path("The array"), labels, options)
    units = list(columns.units.values())
    scale, warning = scale_to_microvolts(columns.samples(table[:, :_BLOCK_SAMPLES]).eeg, units)

    def blocks() -> Iterator[Samples]:
        for start in range(0, table.shape[1], _BLOCK_SAMPLES):
            samples = columns.samples(table[:, start : start + _BLOCK_SAMPLES])
            samples.eeg[:] *= scale
            yield samples

    warn_once(columns.warnings, warning)
    return Recording(name, "array", options.rate, columns.channels, blocks, columns.warnings)


def open_in_memory(
    signal: Any, rate: float | None, channels: str | None, cues: str | None
) -> Recording:
    """Neither is changed. An array is (n_channels, n_times), and ``channels`` names its rows."""
    if hasattr(signal, "annotations") and hasattr(signal, "n_times"):
        options = ReadOptions.parse(rate, channels, cues)
        recording = from_raw(signal, Path("The Raw"), "raw", options)
    elif any(site_name(str(label)) for label in getattr(signal, "columns", ())):
        options = ReadOptions.parse(rate, channels, cues)  # a table names its own columns
        recording = _from_array(np.asarray(signal).T, [*map(str, signal.columns)], options)
    else:
        options = ReadOptions.parse(rate, None, cues)
        labels = ORDERS.get(channels.lower()) or channels.split(",") if channels else ()
        recording = _from_array(signal, labels, options)
    add_cues(recording, options.codes, has_files=False)
    return recording
