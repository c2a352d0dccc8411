"""Emotiv's contact quality, which comes as an LSL stream of its own, and may come and go."""

import math
from typing import Any

import numpy as np

from acquisition.boards.lsl_streams import identity, of_channels
from acquisition.formats.columns import ChannelError, Columns
from acquisition.system import monotonic
from dsp.samples import UNKNOWN, Samples

_LIFE_S = 3.0
_GIVE_UP_S = 8.0


class ContactQuality:
    """Adds the latest values to the EEG. Without any, the signal is judged by itself."""

    def __init__(self, lsl: Any, channels: tuple[str, ...]) -> None:
        self._lsl, self._channels = lsl, channels
        self._inlet: Any = None
        self._columns: dict[str, int] | None = None
        self._values = np.full((len(channels), 1), UNKNOWN)
        self._opened = self._heard = -math.inf

    def look_among(self, streams: list[Any], eeg: Any, wait_s: float) -> None:
        """Open the stream that belongs to this EEG, unless it is open. Wait only ``wait_s``."""
        if monotonic() - max(self._opened, self._heard) > _GIVE_UP_S:
            self._inlet = None
        ours = [
            s for s in streams if s.type() == "Contact-Quality" and identity(s) == identity(eeg)
        ]
        try:
            if self._inlet is None and len({stream.uid() for stream in ours}) == 1:
                self._inlet = self._lsl.StreamInlet(ours[0], max_buflen=5, recover=False)
                self._columns, self._opened = None, monotonic()
            if self._inlet is not None and self._columns is None:
                labels = of_channels(self._inlet.info(wait_s), "label", "name")
                self._columns = Columns.from_labels(labels).eeg
                self._inlet.open_stream(wait_s)
        except (RuntimeError, ChannelError):
            return  # it is asked again, or given up

    def add_to(self, samples: Samples) -> None:
        """Fill in the contact quality, if it is fresh."""
        if self._inlet is None or self._columns is None:
            return
        try:
            values, stamps = self._inlet.pull_chunk(0.0, 64, as_numpy=True)
        except RuntimeError:
            self._inlet = None
            return
        if len(stamps):
            self._heard, latest = monotonic(), np.nan_to_num(values[-1], nan=UNKNOWN)
            for row, site in enumerate(self._channels):
                self._values[row] = (
                    latest[self._columns[site]] if site in self._columns else UNKNOWN
                )
        if monotonic() - self._heard < _LIFE_S:
            samples.contact[:] = self._values
