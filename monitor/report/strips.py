"""Ten seconds of the EEG as on paper: at each mark, and where the signal was typical."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape

from acquisition.formats import Recording, open_recording
from acquisition.formats.run import events_of
from acquisition.store.run_folder import RunFolder
from dsp.montage import analysis_channels
from dsp.units import Array
from monitor.messages.internal import Mark, control_of
from monitor.text import clock

_LENGTH_S, _BEFORE_MARK_S = 10, 7  # a key is pressed after the event
_MARGIN_S, _BAND_HZ = 2, (0.5, 40.0)
_MOST_DRAWN = 30
# In tenths of a millimetre: 15 mm/s, and 10 uV/mm.
_PER_S, _PER_UV, _ROW, _LEFT, _WIDTH = 150, 1, 70, 130, 1820


class Strip(NamedTuple):
    """``number`` is that of a mark, or None for the typical stretch."""

    number: int | None
    t: float
    picture: Markup | None


def marks_of(folder: RunFolder) -> list[float]:
    """Return the second of each mark."""
    events = events_of(folder)
    return sorted(
        e.onset for e in events if not e.duration and control_of(e.trial_type) is Mark.SET
    )


def _typical_start(clean: Sequence[bool]) -> float:
    """Take the middle of the longest clean stretch, or else of the run."""
    stretches, start = [(0, len(clean) / 2)], 0
    for is_clean, seconds in groupby(clean):
        length = len(list(seconds))
        stretches.append((length * is_clean, start + length / 2 if is_clean else 0))
        start += length
    return max(round(max(stretches)[1] - _LENGTH_S / 2), 0)


def _cut(recording: Recording, starts_s: Sequence[float]) -> list[Array]:
    """Return (n_channels, n_times) with a margin at each end, and NaN beyond the recording."""
    size = round((_LENGTH_S + 2 * _MARGIN_S) * recording.sfreq)
    firsts = [round((start_s - _MARGIN_S) * recording.sfreq) for start_s in starts_s]
    cuts = [np.full((len(recording.channels), size), np.nan) for _ in firsts]
    at = 0
    for block in recording.blocks():
        for first, cut in zip(firsts, cuts, strict=True):
            if (start := max(first, at)) < (end := min(first + size, at + len(block))):
                cut[:, start - first : end - first] = block.eeg[:, start - at : end - at]
        if (at := at + len(block)) >= max(firsts) + size:
            break
    return cuts


def _filtered(cut: Array, sfreq: float) -> Array:
    """Take out drift and mains without a phase shift; what was missing stays NaN."""
    known, times = np.isfinite(cut), np.arange(cut.shape[1])
    bridged = [
        np.interp(times, times[own], row[own]) if own.any() else np.zeros(len(times))
        for row, own in zip(cut, known, strict=True)
    ]
    mirrored = np.hstack([bridged, np.fliplr(bridged)])  # so that the two ends meet
    freqs = np.fft.rfftfreq(mirrored.shape[1], 1 / sfreq)
    gain = freqs**4 / (freqs**4 + _BAND_HZ[0] ** 4) / (1 + (freqs / _BAND_HZ[1]) ** 16)
    signal = np.fft.irfft(np.fft.rfft(mirrored) * gain)[:, : len(times)]
    margin = round(_MARGIN_S * sfreq)
    return np.where(known, signal, np.nan)[:, margin:-margin]


def _path(row: Array, level: int, sfreq: float) -> str:
    """Negative is up, as in clinical EEG."""
    steps, pen = [], "M"
    every = max(int(sfreq // 128), 1)
    for at, value in enumerate(row[::every].clip(-1e4, 1e4).tolist()):
        if np.isnan(value):
            pen = "M"
        else:
            steps.append(
                f"{pen}{_LEFT + at * every / sfreq * _PER_S:.1f} {level + value * _PER_UV:.0f}"
            )
            pen = " "
    return "".join(steps)


def _picture(cut: Array, recording: Recording, start_s: float, mark_s: float | None) -> Markup:
    sites, signal = analysis_channels(recording.channels), _filtered(cut, recording.sfreq)
    bottom, right = _ROW * (len(sites) + 1), _LEFT + _LENGTH_S * _PER_S
    parts = [f'<svg class="strip" viewBox="0 0 {_WIDTH} {bottom + 50}" font-size="28">']
    for second in range(_LENGTH_S + 1):
        x = _LEFT + second * _PER_S
        parts.append(f'<path d="M{x} 0V{bottom}" stroke="#ccc"/>')
        parts.append(f'<text x="{x - 28}" y="{bottom + 35}">{clock(start_s + second)}</text>')
    if mark_s is not None:
        x = round(_LEFT + (mark_s - start_s) * _PER_S)
        parts.append(f'<path d="M{x} 0V{bottom}" stroke="#c8560c" stroke-width="5"/>')
    for number, site in enumerate(sites, start=1):
        line = _path(signal[recording.channels.index(site)], _ROW * number, recording.sfreq)
        parts.append(f'<text y="{_ROW * number + 10}">{escape(site)}</text>')
        parts.append(f'<path d="{line}" fill="none" stroke="#1a1a1a" stroke-width="1.3"/>')
    parts.append(
        f'<path d="M{right + 30} {_ROW}v{100 * _PER_UV}" stroke="black" stroke-width="4"/>'
    )
    parts.append(f'<text x="{right + 45}" y="{_ROW + 60}">100 µV</text></svg>')
    return Markup("".join(parts))


def strips(folder: RunFolder, clean: Sequence[bool]) -> list[Strip]:
    """``clean`` tells that of each second. Without the signal there are only the marks' times."""
    found: list[Strip] = []
    with suppress(ValueError, OSError):
        found = [Strip(number, t, None) for number, t in enumerate(marks_of(folder), start=1)]
        drawn = [Strip(None, _typical_start(clean), None)] * bool(clean) + found[:_MOST_DRAWN]
        starts = [max(round(e.t) - _BEFORE_MARK_S, 0) if e.number else e.t for e in drawn]
        recording = open_recording(folder.path)
        for at, cut in enumerate(_cut(recording, starts) if starts else ()):
            number, t, _ = drawn[at]
            drawn[at] = Strip(
                number, t, _picture(cut, recording, starts[at], t if number else None)
            )
        found = drawn + found[_MOST_DRAWN:]
    return found
