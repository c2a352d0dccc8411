"""Streaming a text recording: CSV and its relatives, in any dialect."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from acquisition.errors import RecordingError
from acquisition.formats.gaps import GapFinder
from acquisition.formats.lines import filled_lines
from acquisition.formats.rate import between_jumps, choose_rate, measure_clock
from acquisition.formats.recording import ReadOptions, Recording, warn_once
from acquisition.formats.sidecars import own_sidecar
from acquisition.formats.text.dialects import CYKIT, rate_by_emotiv_counter
from acquisition.formats.text.layout import find_layout
from acquisition.formats.text.rows import BLOCK_LINES, RowParser
from acquisition.formats.units import scale_to_microvolts
from dsp.samples import UNKNOWN, Samples
from dsp.units import SFREQ

_HEAD_LINES = 140
_CLOCK_BLOCKS = 4


def _rate_in_sidecar(path: Path) -> float | None:
    stated = own_sidecar(path).get("SamplingFrequency")
    return float(stated) if isinstance(stated, int | float) and 0 < stated < 1e9 else None


def open_text(path: Path, options: ReadOptions) -> Recording:
    """Open a text recording. Only its first lines are read here, and its marker columns."""
    warnings: list[str] = []
    with closing(filled_lines(path, warnings)) as lines:
        layout = find_layout(path, list(islice(lines, _HEAD_LINES)), options.channels)
    columns, parser = layout.columns, RowParser(path, layout, warnings)
    warnings += [*columns.warnings, *layout.warnings]
    with closing(parser.blocks()) as opening:
        first = list(islice(opening, _CLOCK_BLOCKS if "timestamp" in columns.flags else 1))
    if not first or (not np.isfinite(first[0].eeg).any() and len(first[0]) < BLOCK_LINES):
        raise RecordingError(
            f"{path} holds no complete row of EEG values. Export it again with raw EEG."
        )
    stamps = np.hstack([block.timestamp for block in first])
    stated = layout.stated_rate or _rate_in_sidecar(path)
    clock = between_jumps(measure_clock(stamps, layout.time_unit_s), stamps, options.rate or stated)
    if clock is None and options.rate is None:
        stated = rate_by_emotiv_counter(layout.dialect, stated, first[0].counter, warnings)
    is_openbci = layout.dialect == "openbci-text"  # it counts to 255 at any rate
    highest_count = UNKNOWN if is_openbci else first[0].counter.max()
    sfreq = choose_rate(path, stated, clock, highest_count, options, warnings)
    if not (clock or stated or options.rate) and set(np.diff(stamps)) == {1}:
        warnings.append(
            "The time column rises by 1 in each row, and was taken to count rows. If it is in "
            "milliseconds, give --rate 1000."
        )
    own = "gap_s" in columns.flags
    scale, warning = scale_to_microvolts(first[0].eeg, list(columns.units.values()))
    warn_once(warnings, None if own else warning)

    def blocks() -> Iterator[Samples]:
        finder = GapFinder(sfreq)
        for samples in parser.blocks():
            if not own:
                known = samples.timestamp != UNKNOWN
                if clock is not None and clock.agrees_with(sfreq):
                    samples.timestamp[known] *= clock.unit_s
                else:
                    samples.timestamp[:] = UNKNOWN
                with np.errstate(over="ignore"):
                    samples.eeg[:] *= scale
                if layout.dialect == CYKIT and sfreq == SFREQ:
                    samples.counter[:] = samples.counter.clip(max=SFREQ)  # above is the battery
                finder.mark(samples)
            yield samples

    recording = Recording(path, layout.dialect, sfreq, columns.channels, blocks, warnings)
    recording.events = parser.markers(sfreq)
    return recording
