"""How a stored run ended, as far as its results tell."""

from acquisition.store.run_folder import RunFolder
from monitor.messages.envelope import decode
from monitor.messages.public import Calibration, Summary

_TAIL_BYTES = 1 << 21


def stored_summary(folder: RunFolder) -> tuple[float, Summary] | None:
    """Return the last message with its time; None if the run was killed, or its file cut short."""
    try:
        with folder.results.open("rb") as file:
            file.seek(max(folder.results.stat().st_size - _TAIL_BYTES, 0))
            lines = file.read().splitlines()
    except OSError:
        return None
    last = decode(lines[-1]) if lines else None
    return (last.t, last.message) if last and isinstance(last.message, Summary) else None


def last_calibration(run: RunFolder) -> Calibration | None:
    """Return the last verdict that a run stored on its decoder, if any can be read."""
    if (ending := stored_summary(run)) and (therapy := ending[1].therapy):
        return therapy.calibration
    try:
        found = [decode(line) for line in run.result_lines() if b'"type":"calibration"' in line]
    except OSError:
        return None
    verdicts = (each.message for each in reversed(found) if each is not None)
    return next((each for each in verdicts if isinstance(each, Calibration)), None)
