"""Standing in for a headset, and writing a synthetic cohort."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from acquisition.formats import Recording
from acquisition.formats.cues.sources import overruled_by
from acquisition.synthetic.cohort import LABEL_OF_SEVERITY, perform, write_cohort
from acquisition.synthetic.outlet import EmotivOutlet
from acquisition.synthetic.traits import Traits
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import SFREQ
from monitor.errors import UsageError
from monitor.progress import track
from monitor.text import tell
from protocol.builtin import FREE
from protocol.cues import Protocol

_COHORT_S, _LONGEST_COHORT_S = 180, 7200
# An LSL inlet holds six minutes; beyond this speed it could overflow.
_TOP_SPEED = 100
_OPEN_TO_THE_NETWORK = (
    "LSL serves this recording on every network interface, without a password, to anyone who "
    "knows the port. Use a firewall, or use `monitor replay FILE`, which opens no such port."
)


def make_cohort(
    folder: Path,
    n_people: int,
    severity: str | None,
    protocol: Protocol,
    duration_s: float | None,
    seed: int,
    imagery: str,
) -> Path:
    """Write the recordings, and return the path of their manifest."""
    length_s = duration_s or protocol.duration_s or _COHORT_S
    if not 1 <= length_s <= _LONGEST_COHORT_S:
        raise UsageError(f"A cohort lasts 1 to {_LONGEST_COHORT_S} s. Correct --duration.")
    severities = ["none", severity] if severity else list(LABEL_OF_SEVERITY)
    written = write_cohort(folder, n_people, severities, protocol, length_s, seed, imagery)
    list(track(written, "Simulating", n_people))
    return folder / "manifest.csv"


def _first(blocks: Iterable[Samples], n_samples: int) -> Iterator[Samples]:
    for block in blocks:
        if n_samples <= 0:
            return
        yield block[:n_samples]
        n_samples -= len(block)


def send_signal(
    signal: Recording | Traits, protocol: Protocol, duration_s: float | None, speed: float
) -> None:
    """Send a recording, or a synthetic patient who follows the protocol, as EmotivPRO would."""
    channels: Sequence[str]
    sfreq: float
    if isinstance(signal, Traits):
        channels, sfreq, blocks, simulated = EPOC, SFREQ, perform(signal, protocol), True
    else:
        channels, sfreq, blocks = signal.channels, signal.sfreq, signal.blocks()
        simulated = signal.simulated
        for warning in [*signal.warnings, *([] if simulated else [_OPEN_TO_THE_NETWORK])]:
            tell(f"Warning: {warning}")
        if names := overruled_by(signal, FREE):
            tell(
                f"Warning: The recording's own cues, {names}, are not sent, and the monitor will "
                "lay its protocol over them. To use them: monitor replay FILE."
            )
    if duration_s:
        blocks = _first(blocks, round(duration_s * sfreq))
    outlet = EmotivOutlet(channels, sfreq, "synthetic" if simulated else "replay")
    tell(
        f"Ready as {outlet.source_id}. In another window: monitor start --board emotiv. Ctrl-C "
        "stops this."
    )
    with suppress(KeyboardInterrupt):
        outlet.wait_for_listener()
        tell(f"Sent {outlet.play(blocks, min(speed, _TOP_SPEED))} samples.")
