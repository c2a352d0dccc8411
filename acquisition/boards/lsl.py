"""Any EEG stream on Lab Streaming Layer, with Emotiv's contact quality where it is sent."""

from typing import Any

import numpy as np

from acquisition.boards.base import READ_TIMEOUT_S, Board, BoardSettings, StreamInfo
from acquisition.errors import BoardError, NotReadyError
from acquisition.formats.columns import ChannelError, Columns
from acquisition.liblsl import load_pylsl
from acquisition.store.description import Source
from acquisition.system import monotonic
from dsp.samples import UNKNOWN, Samples

_RESOLVE_S, _OPEN_S = 1.0, 3.0
_MAX_PULL = 4096
_CONTACT_LIFE_S = 3.0


def _describe(stream: Any) -> str:
    return f"'{stream.name()}' (id {stream.source_id() or 'none'}, on {stream.hostname()})"


def _identity(stream: Any) -> tuple[str, ...]:
    """What must be the same for a stream that reappears to be the same patient's."""
    return (stream.source_id(), stream.hostname())


class LslBoard(Board):
    """Connects to exactly one stream, and afterwards to no other."""

    advice = "Start the EEG stream in the program that sends it."

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self._lsl = load_pylsl(network=settings.lsl_network)
        self._inlet: Any = None
        self._contact_inlet: Any = None
        self._contact_columns: dict[str, int] = {}
        self._contact_time = -np.inf
        self._newest_stamp = 0.0

    def accepts(self, stream: Any) -> bool:
        """Tell whether a stream is a candidate."""
        if stream.channel_format() == self._lsl.cf_string:
            return False
        is_eeg = stream.type().lower() in ("eeg", "signal")
        if self.settings.stream is None:
            return is_eeg
        # All of a headset's streams share one id.
        return bool(
            stream.name() == self.settings.stream
            or (is_eeg and stream.source_id() == self.settings.stream)
        )

    def connect(self) -> StreamInfo:
        """Open the one candidate; refuse if there are several."""
        streams = self._lsl.resolve_streams(_RESOLVE_S)
        candidates = list({s.uid(): s for s in streams if self.accepts(s)}.values())
        if len(candidates) > 1:
            raise BoardError(
                f"There are {len(candidates)} EEG streams, which may be different patients: "
                f"{' and '.join(sorted(map(_describe, candidates)))}. Choose one with --stream "
                "and its name or id, or stop the others."
            )
        if not candidates:
            named = " that matches --stream" if self.settings.stream else ""
            raise NotReadyError(f"No LSL stream{named} was found. {self.advice}")
        self._stream = candidates[0]
        details = self._open(streams)
        self._columns = self._find_columns(details)
        self._contact = np.full((len(self._columns.eeg), 1), UNKNOWN)
        sfreq = self.settings.rate or details.nominal_srate()
        # `monitor simulate` says so itself, so that its signal cannot pass for a patient's.
        simulated = details.desc().child_value("monitor_source")
        source: Source = simulated if simulated in ("synthetic", "replay") else "live"
        return StreamInfo("LSL", sfreq, self._columns.channels, source, stream=details.name())

    def _open(self, streams: list[Any]) -> Any:
        try:
            inlet = self._lsl.StreamInlet(self._stream, recover=True)
            details = inlet.info(_OPEN_S)
            self._open_contact(streams)
            inlet.open_stream(_OPEN_S)
        except RuntimeError as error:  # pylsl's TimeoutError and LostError
            raise NotReadyError(
                f"The LSL stream is listed but does not answer. {self.advice}"
            ) from error
        self._inlet = inlet
        return details

    def _open_contact(self, streams: list[Any]) -> None:
        ours = [
            s
            for s in streams
            if s.type() == "Contact-Quality" and _identity(s) == _identity(self._stream)
        ]
        if len(ours) != 1:
            return
        try:
            inlet = self._lsl.StreamInlet(ours[0], max_buflen=5, recover=True)
            self._contact_columns = Columns.from_labels(_labels(inlet.info(_OPEN_S))).eeg
            inlet.open_stream(_OPEN_S)
        except (RuntimeError, ChannelError):
            return  # the signal is judged without it
        self._contact_inlet = inlet

    def _find_columns(self, details: Any) -> Columns:
        try:
            columns = Columns.from_labels(_labels(details), self.settings.channels)
        except ChannelError as error:
            raise BoardError(f"The stream {_describe(details)}: {error}") from error
        if not columns.eeg:
            raise BoardError(
                f"The stream {_describe(details)} does not name its {details.channel_count()} "
                "channels after EEG sites. Give their order with --channels epoc or --channels "
                "F3,F4,..."
            )
        if details.channel_format() != self._lsl.cf_double64:
            columns.flags.pop("timestamp", None)  # Unix time in float32 moves in steps of 128 s
        return columns

    def read(self, wanted: int) -> Samples | None:
        """Pull what has come; an empty pull is ordinary."""
        if self._inlet is None:
            self._reconnect()
        try:
            values, stamps = self._inlet.pull_chunk(
                READ_TIMEOUT_S, _MAX_PULL, min_samples=min(wanted, _MAX_PULL), as_numpy=True
            )
        except RuntimeError:  # lost, and without an id liblsl cannot recover it
            self._inlet = None
            return None
        if not len(stamps):
            return None
        self._newest_stamp = float(stamps[-1])
        samples = self._columns.samples(values.T.astype(np.float64))
        if samples.timestamp[-1] <= 0:
            samples.timestamp[:] = stamps
        if self._contact_inlet is not None:
            self._add_contact(samples)
        return samples

    def stamp_age_s(self) -> float | None:
        """Use the offset between the two clocks, which liblsl measures in the background."""
        if self._inlet is None:
            return None
        try:
            offset = self._inlet.time_correction(0.0)
        except RuntimeError:  # not known yet, or the stream is lost
            return None
        return float(self._lsl.local_clock() - self._newest_stamp - offset)

    def _reconnect(self) -> None:
        def shape(stream: Any) -> tuple[Any, ...]:
            return (
                *_identity(stream),
                stream.name(),
                stream.channel_count(),
                stream.nominal_srate(),
            )

        streams = self._lsl.resolve_streams(_RESOLVE_S)
        same = [stream for stream in streams if shape(stream) == shape(self._stream)]
        if len(same) != 1:
            raise NotReadyError(f"The LSL stream has closed. {self.advice}")
        self._stream = same[0]
        if self._find_columns(self._open(streams)) != self._columns:
            raise BoardError("The LSL stream came back with other channels. Start a new run.")

    def _add_contact(self, samples: Samples) -> None:
        try:
            values, stamps = self._contact_inlet.pull_chunk(0.0, 64, as_numpy=True)
        except RuntimeError:
            self._contact_inlet = None
            return
        if len(stamps):
            self._contact_time = monotonic()
            for row, site in enumerate(self._columns.channels):
                if site in self._contact_columns:
                    self._contact[row] = np.nan_to_num(
                        values[-1, self._contact_columns[site]], nan=UNKNOWN
                    )
        if monotonic() - self._contact_time < _CONTACT_LIFE_S:
            samples.contact[:] = self._contact


def _labels(details: Any) -> list[str]:
    """Read the labels from the XML; pylsl's own helper prints to standard output when unsure."""
    labels = []
    channel = details.desc().child("channels").child("channel")
    while not channel.empty():
        labels.append(channel.child_value("label") or channel.child_value("name"))
        channel = channel.next_sibling("channel")
    return labels if len(labels) == details.channel_count() else [""] * details.channel_count()
