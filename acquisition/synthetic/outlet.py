"""An LSL outlet shaped like EmotivPRO's, for trying ``--board emotiv`` without a headset."""

import os
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from acquisition.liblsl import load_pylsl
from acquisition.system import monotonic
from dsp.samples import Samples

_CHUNK = 8
_CONTACT_HZ = 2


class EmotivOutlet:
    """An EEG stream and a contact-quality stream that share one id."""

    def __init__(self, channels: Sequence[str], sfreq: float, source: str) -> None:
        self._lsl = load_pylsl(network=False)
        self._sfreq, self._source = sfreq, source
        self.source_id = f"SIMULATED-{os.getpid()}"
        status = ["Timestamp", "BatteryPercent", "Overall", "Signal", *channels]
        self._contact = self._outlet("Contact-Quality", status, _CONTACT_HZ)
        labels = ["Timestamp", "Counter", "Interpolate", *channels, "HardwareMarker", "Markers"]
        self._eeg = self._outlet("EEG", labels, sfreq)

    def _outlet(self, kind: str, labels: list[str], sfreq: float) -> Any:
        info = self._lsl.StreamInfo(
            f"EmotivDataStream-{kind}", kind, len(labels), sfreq, "double64", self.source_id
        )
        info.desc().append_child_value("manufacturer", "Emotiv")
        info.desc().append_child_value("monitor_source", self._source)
        info.set_channel_labels(labels)
        return self._lsl.StreamOutlet(info)

    def wait_for_listener(self) -> None:
        """Return once an inlet is open, so that it misses no sample."""
        while not self._eeg.wait_for_consumers(0.2):
            pass

    def play(self, blocks: Iterable[Samples], speed: float) -> int:
        """Send the blocks at ``speed`` times real time, and return the number of samples."""
        started, epoch, count = monotonic(), time.time(), 0
        chunks = (
            block[at : at + _CHUNK] for block in blocks for at in range(0, len(block), _CHUNK)
        )
        for chunk in chunks:
            numbers = count + np.arange(len(chunk))
            count += len(chunk)
            time.sleep(max(0.0, started + count / self._sfreq / speed - monotonic()))
            times = epoch + numbers / self._sfreq
            if (numbers % round(self._sfreq / _CONTACT_HZ) == 0).any():
                self._contact.push_sample([times[-1], 100, 100, 1, *chunk.contact[:, -1]])
            counter = np.where(chunk.counter >= 0, chunk.counter, numbers % round(self._sfreq))
            rows = np.vstack(
                [times, counter, chunk.interpolated, chunk.eeg, np.zeros((2, len(chunk)))]
            )
            self._eeg.push_chunk(np.ascontiguousarray(rows.T))
        time.sleep(0.5)  # closing an outlet discards what it has not sent yet
        return count
