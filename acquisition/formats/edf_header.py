"""The header of an EDF or BDF file, read leniently: Emotiv's older exports break its rules."""

import math
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import RecordingError
from acquisition.formats.limits import MAX_COLUMNS

SIMULATED_EQUIPMENT = "simulated"
_FIXED_BYTES = 256
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MAX_RECORD_BYTES = 1 << 28


@dataclass(frozen=True)
class Signal:
    """One signal: physical = digital * gain + offset, at ``start`` bytes into each record."""

    label: str
    unit: str
    gain: float
    offset: float
    per_record: int
    start: int
    overflows: bool  # its digital range is wider than its bytes can hold

    @property
    def has_scale(self) -> bool:
        """Whether the header gives its digits a value."""
        return 0 < abs(self.gain) < 1e100 and abs(self.offset) < 1e100


@dataclass(frozen=True)
class Header:
    """What is needed to stream the records (Kemp et al. 1992; Kemp & Olivan 2003)."""

    format: str
    n_bytes: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    n_records: int
    stated_records: int
    signals: list[Signal]
    discontinuous: bool
    simulated: bool


def _text(field: bytes) -> str:
    return field.replace(b"\0", b" ").decode("latin-1").strip()


def _number(field: bytes) -> float:
    value = float(_text(field).replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"a field reads {value}")
    return value


def read_header(path: Path) -> Header:
    """Read the header; the number of records comes from the file's size, which cannot lie."""
    try:
        with path.open("rb") as file:
            fixed = file.read(_FIXED_BYTES)
            n_signals = int(_number(fixed[252:256]))
            if not 0 < n_signals <= MAX_COLUMNS:
                raise ValueError(f"it claims {n_signals} signals, and the limit is {MAX_COLUMNS}")
            fields = [[file.read(size) for _ in range(n_signals)] for size in _FIELD_BYTES]
        return _interpret(fixed, fields, path.stat().st_size)
    except ValueError as error:
        raise RecordingError(
            f"The header of {path} is damaged, or it is no EDF or BDF file ({error}). Export or "
            "copy it again."
        ) from error


def _interpret(fixed: bytes, fields: list[list[bytes]], file_bytes: int) -> Header:
    sample_bytes = 3 if fixed.startswith(b"\xffBIOSEMI") else 2
    signals, start = [], 0
    for label, _, unit, low, high, digital_low, digital_high, _, count, _ in zip(
        *fields, strict=True
    ):
        try:
            gain = (_number(high) - _number(low)) / (_number(digital_high) - _number(digital_low))
            offset = _number(low) - gain * _number(digital_low)
            # A maximum of 32768 is a common slip, and harmless.
            overflows = (
                max(map(abs, map(_number, (digital_low, digital_high)))) > 256**sample_bytes / 2
            )
        except (ValueError, ZeroDivisionError):
            gain = offset = math.nan  # only a fault if this signal is wanted
            overflows = False
        per_record = int(_number(count))
        if per_record < 0:
            raise ValueError("a signal has a negative length")
        signals.append(
            Signal(_text(label), _text(unit), gain, offset, per_record, start, overflows)
        )
        start += per_record * sample_bytes
    record_s = _number(fixed[244:252])
    if not 0 < start <= _MAX_RECORD_BYTES or record_s <= 0:
        raise ValueError("its records are empty or over 256 MB")
    n_bytes = _FIXED_BYTES * (len(signals) + 1)
    variant = _text(fixed[192:236])
    return Header(
        format=("bdf" if sample_bytes == 3 else "edf") + ("+" if variant[3:4] == "+" else ""),
        n_bytes=n_bytes,
        sample_bytes=sample_bytes,
        record_bytes=start,
        record_s=record_s,
        n_records=max(file_bytes - n_bytes, 0) // start,
        stated_records=int(_number(fixed[236:244])) if _text(fixed[236:244]) else -1,
        signals=signals,
        discontinuous=variant[3:5] == "+D",
        simulated=_text(fixed[88:168]).split()[4:5] == [SIMULATED_EQUIPMENT],
    )
