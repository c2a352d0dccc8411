"""Any EEG stream on Lab Streaming Layer, with Emotiv's contact quality where it is sent."""

from itertools import compress
from typing import Any

import numpy as np

from acquisition.boards.base import READ_TIMEOUT_S, Board, BoardSettings, Sender, StreamInfo
from acquisition.boards.lsl_contact import ContactQuality
from acquisition.boards.lsl_streams import describe, headset_key, identity, is_eeg, of_channels
from acquisition.errors import BoardError, NotReadyError
from acquisition.formats.columns import ORDER_ADVICE, ChannelError, Columns
from acquisition.formats.labels import Label, parse_label, split_unit
from acquisition.liblsl import load_pylsl
from acquisition.store.description import Source
from acquisition.system import monotonic
from dsp.samples import Samples

_RESOLVE_S, _OPEN_S, _LOOK_AROUND_S = 1.0, 3.0, 0.5
_MAX_PULL = 4096
_LONG_SILENCE_S = 5.0


class LslBoard(Board):
    """Connects to exactly one stream, and afterwards to no other.

    liblsl's own recovery is off: it takes a stream back whatever its labels, rate and host.
    """

    advice = "Start the EEG stream in the program that sends it."

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self._lsl = load_pylsl(network=settings.lsl_network)
        self._inlet: Any = None
        self._sender = Sender()
        self._looked = self._heard = monotonic()
        self._newest_stamp = 0.0

    def accepts(self, stream: Any) -> bool:
        """Tell whether a stream is a candidate."""
        if stream.channel_format() == self._lsl.cf_string:
            return False
        if self.settings.stream is None:
            return is_eeg(stream)
        # All of a headset's streams share one id.
        return bool(
            stream.name() == self.settings.stream
            or (is_eeg(stream) and stream.source_id() == self.settings.stream)
        )

    def connect(self) -> StreamInfo:
        """Open the one candidate that no other run reads; refuse if there are several."""
        streams = self._lsl.resolve_streams(_RESOLVE_S)
        candidates = list({s.uid(): s for s in streams if self.accepts(s)}.values())
        candidates = list(
            compress(candidates, self.claim.available([*map(headset_key, candidates)]))
        )
        if len(candidates) > 1:
            raise BoardError(
                f"There are {len(candidates)} EEG streams, which may be different patients: "
                f"{' and '.join(sorted(map(describe, candidates)))}. Choose one with --stream "
                "and its name or id, or stop the others."
            )
        if not candidates:
            named = " that matches --stream" if self.settings.stream else ""
            raise NotReadyError(f"No LSL stream{named} was found. {self.advice}")
        self.claim.take(headset_key(candidates[0]))
        self._known = {headset_key(s) for s in (candidates[0], *filter(is_eeg, streams))}
        inlet, details = self._open(candidates[0])
        columns = self._find_columns(details)
        self._info = self._info_of(details, columns)
        self._labels = of_channels(details, "label", "name")
        self._first_columns = dict(columns.eeg)
        self._around = self._lsl.ContinuousResolver()
        self._take(candidates[0], inlet, details, columns, streams)
        return self._info

    def _info_of(self, details: Any, columns: Columns) -> StreamInfo:
        sfreq = self.settings.rate or details.nominal_srate()
        # `monitor simulate` says so itself, so that its signal cannot pass for a patient's.
        simulated = details.desc().child_value("monitor_source")
        source: Source = simulated if simulated in ("synthetic", "replay") else "live"
        return StreamInfo(
            "LSL",
            sfreq,
            columns.channels,
            source,
            stream=details.name(),
            warnings=tuple(columns.warnings),
            headset=details.source_id() or details.name(),
        )

    def _no_answer(self) -> NotReadyError:
        return NotReadyError(f"The LSL stream is listed but does not answer. {self.advice}")

    def _open(self, stream: Any) -> tuple[Any, Any]:
        """Return an inlet, and the stream's full description."""
        try:
            inlet = self._lsl.StreamInlet(stream, recover=False)
            return inlet, inlet.info(_OPEN_S)
        except RuntimeError as error:  # pylsl's TimeoutError and LostError
            raise self._no_answer() from error

    def _take(
        self, stream: Any, inlet: Any, details: Any, columns: Columns, streams: list[Any]
    ) -> None:
        """Start to read from a stream that has passed every check."""
        self._contact = ContactQuality(self._lsl, columns.channels)
        self._contact.look_among(streams, stream, _OPEN_S)
        try:
            inlet.open_stream(_OPEN_S)
        except RuntimeError as error:
            raise self._no_answer() from error
        labels, stated = of_channels(details, "label", "name"), of_channels(details, "unit")
        units = tuple(stated[at] or split_unit(labels[at])[1] for at in columns.eeg.values())
        self._stream, self._inlet, self._columns = stream, inlet, columns
        self._sender, self._heard = Sender(self._sender.number + 1, units), monotonic()

    def _find_columns(self, details: Any) -> Columns:
        try:
            columns = Columns.from_labels(
                of_channels(details, "label", "name"), self.settings.channels
            )
        except ChannelError as error:
            raise BoardError(f"The stream {describe(details)}: {error}") from error
        if not columns.eeg:
            raise BoardError(
                f"The stream {describe(details)} does not name its {details.channel_count()} "
                f"channels after EEG sites, so their order is unknown. {ORDER_ADVICE}"
            )
        if details.channel_format() != self._lsl.cf_double64:
            columns.flags.pop("timestamp", None)  # Unix time in float32 moves in steps of 128 s
        return columns

    def read(self, wanted: int) -> Samples | None:
        """Pull what has come; an empty pull is ordinary."""
        if monotonic() - self._looked > _LOOK_AROUND_S:
            self._look_around()
        if self._inlet is None:
            self._reconnect()
        try:
            values, stamps = self._inlet.pull_chunk(
                READ_TIMEOUT_S, _MAX_PULL, min_samples=min(wanted, _MAX_PULL), as_numpy=True
            )
        except RuntimeError:  # lost
            self._inlet = None
            return None
        if not len(stamps):
            return None
        self._heard = monotonic()
        self._newest_stamp = float(stamps[-1])
        samples = self._columns.samples(values.T.astype(np.float64))
        if samples.timestamp[-1] <= 0:
            samples.timestamp[:] = stamps
        self._contact.add_to(samples)
        return samples

    def sender(self) -> Sender:
        """Count the connections."""
        return self._sender

    def stamp_age_s(self) -> float | None:
        """Use the offset between the two clocks, which liblsl measures in the background."""
        if self._inlet is None:
            return None
        try:
            offset = self._inlet.time_correction(0.0)
        except RuntimeError:  # not known yet, or the stream is lost
            return None
        return float(self._lsl.local_clock() - self._newest_stamp - offset)

    def _look_around(self) -> None:
        """Go by what liblsl has found in the background, so that no sample waits."""
        self._looked, streams = monotonic(), self._around.results()
        self._contact.look_among(streams, self._stream, 0.0)
        self.newcomers |= set(map(headset_key, filter(is_eeg, streams))) - self._known
        # A computer that is switched off does not close its connections.
        is_listed = any(stream.uid() == self._stream.uid() for stream in streams)
        is_replaced = not is_listed and any(map(self._is_ours, streams))
        if is_replaced and self._looked - self._heard > _LONG_SILENCE_S:
            self._inlet = None

    def _is_ours(self, stream: Any) -> bool:
        alike = identity(stream) == identity(self._stream) and stream.name() == self._stream.name()
        return alike and stream.type() == self._stream.type() and self.accepts(stream)

    def _as_at_first(self, labels: list[str]) -> dict[str, int]:
        """Find each site by the label that it first had, be it a site's name or only Ch3."""
        if labels == self._labels:
            return dict(self._first_columns)
        now, first = (
            [(parse_label(each) or Label(each))[:2] for each in own]
            for own in (labels, self._labels)
        )
        return {
            site: now.index(first[at])
            for site, at in self._first_columns.items()
            if now.count(first[at]) == first.count(first[at]) == 1
        }

    def _reconnect(self) -> None:
        """Check again who is sending, and take the sensors by their new labels."""
        streams = self._lsl.resolve_streams(_RESOLVE_S)
        ours = list({stream.uid(): stream for stream in streams if self._is_ours(stream)}.values())
        if len(ours) != 1 and any(map(self.accepts, streams)):
            raise NotReadyError(
                "The LSL stream has closed, and what is sending now may be another patient. If "
                "it is not, start a new run."
            )
        if not ours:
            raise NotReadyError(f"The LSL stream has closed. {self.advice}")
        inlet, details = self._open(ours[0])
        columns = self._find_columns(details)  # for the counter and the like
        columns.eeg = self._as_at_first(of_channels(details, "label", "name"))
        info = self._info_of(details, columns)
        changes = {
            "other channels or references": info.channels != self._info.channels,
            "another rate": details.nominal_srate() != self._stream.nominal_srate(),
            "another kind of signal": info.source != self._info.source,
        }
        if changed := [change for change, holds in changes.items() if holds]:
            raise BoardError(f"The LSL stream came back with {changed[0]}. Start a new run.")
        self._take(ours[0], inlet, details, columns, streams)
