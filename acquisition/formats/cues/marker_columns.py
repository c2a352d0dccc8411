"""Events from a column that holds a marker, or the state, beside each sample."""

import re

import numpy as np

from acquisition.formats.cues.vocabulary import meaning_of
from acquisition.formats.events import Event
from acquisition.formats.limits import MAX_EVENTS
from dsp.units import Array
from protocol.cues import HAND_OF_CUE

_BLANK = frozenset({"", "[]", "nan", "na", "n/a", "none", "null"})
_CORTEX_FIELD = r"""['"]{}['"]+\s*:\s*['"]*([^'",}}]*)"""
# Above these are the amplifier's own bits, in BioSemi's Status channel.
_TRIGGER_BITS = 1 << 16


def is_blank(cell: str) -> bool:
    """Tell whether a cell is empty, or holds a program's word for nothing."""
    return cell.lower() in _BLANK


def _markers_in(cell: str) -> list[tuple[str, str]]:
    """Return (type, value) of each marker. OpenViBE joins codes with colons; Cortex sends lists."""
    if cell.startswith("[{"):
        labels, values = (re.findall(_CORTEX_FIELD.format(key), cell) for key in ("label", "value"))
        return list(zip(labels or [""] * len(values), values or [""] * len(labels), strict=False))
    codes = cell.split(":") if re.fullmatch(r"\d+(:\d+)+", cell) else [cell]
    return [("", code) for code in codes if not is_blank(code)]


class MarkerColumn:
    """Notes where a column changes. Each value is an event for as long as it stands."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._changes: list[tuple[int, str]] = [(0, "")]

    def see(self, row: int, cell: str) -> None:
        """Take the cell beside one sample."""
        if cell != self._changes[-1][1] and len(self._changes) <= MAX_EVENTS:
            self._changes.append((row, cell))

    def see_numbers(self, first_row: int, values: Array) -> None:
        """Take a block of a trigger channel."""
        codes = np.nan_to_num(values, posinf=0, neginf=0).round()
        if self._label.lower() == "status":
            codes %= _TRIGGER_BITS
        for at in np.flatnonzero(np.diff(codes, prepend=np.nan) != 0)[: MAX_EVENTS + 1].tolist():
            self.see(first_row + at, f"{codes[at] + 0:.0f}")

    def events(self, n_rows: int, sfreq: float) -> list[Event]:
        """Return the events, in seconds of signal."""
        if len(self._changes) > MAX_EVENTS:  # a measurement, under a marker's name
            return [Event(0.0, 0.0, "", f"all of {self._label}")]
        row, cell = self._changes[-1]
        if row == 0 and (meaning := meaning_of(cell.strip())) and meaning.name in HAND_OF_CUE:
            # That may be the side of a lesion, or the hand that the person writes with.
            return [Event(0.0, n_rows / sfreq, "", f"constant {self._label}/{cell.strip()}")]
        ends = [row for row, _ in self._changes[1:]] + [n_rows]
        return [
            Event(row / sfreq, (end - row) / sfreq, name, value)
            for (row, cell), end in zip(self._changes, ends, strict=True)
            for name, value in _markers_in(cell.strip().strip('"'))[:16]
        ]
