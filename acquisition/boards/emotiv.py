"""An Emotiv headset through EmotivPRO's LSL outlet or through Cortex, whichever is there."""

from dataclasses import replace
from typing import Any

from acquisition.boards.base import Board, BoardSettings, Sender, StreamInfo
from acquisition.boards.lsl import LslBoard
from acquisition.errors import InUseError, NotReadyError
from dsp.samples import Samples


class EmotivProBoard(LslBoard):
    """EmotivPRO's EEG stream. Its quality streams carry the same labels, so the type decides."""

    advice = (
        "In EmotivPRO, connect the headset, open Settings > Lab Streaming Layer > Outlet, tick "
        "EEG and Contact Quality, and press Start."
    )

    def accepts(self, stream: Any) -> bool:
        """Take EmotivPRO's outlet, and community bridges that name the headset."""
        from_emotiv = stream.name().lower().startswith(("emotiv", "epoc"))
        return super().accepts(stream) and (from_emotiv or self.settings.stream is not None)


class EmotivBoard(Board):
    """Tries LSL first, since it uses up no licence quota, and Cortex if there are credentials."""

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self._route: Board = EmotivProBoard(settings)
        self._routes: list[Board] = [self._route]
        if settings.cortex.client_id:
            from acquisition.boards.cortex import CortexBoard

            self._routes.append(CortexBoard(settings))
        for route in self._routes:
            route.claim, route.newcomers = self.claim, self.newcomers

    def connect(self) -> StreamInfo:
        """Take the first route that answers."""
        reasons = []
        for route in self._routes:
            try:
                info = route.connect()
            except NotReadyError as reason:
                reasons.append(reason)
            else:
                self._route = route
                return replace(info, route=f"Emotiv through {info.route}")
        in_use = (reason for reason in reasons if isinstance(reason, InUseError))
        raise next(in_use, NotReadyError(" Or: ".join(map(str, reversed(reasons)))))

    def read(self, wanted: int) -> Samples | None:
        """Read from the route that was taken."""
        return self._route.read(wanted)

    def sender(self) -> Sender:
        """Ask the route that was taken."""
        return self._route.sender()

    def stamp_age_s(self) -> float | None:
        """Ask the route that was taken."""
        return self._route.stamp_age_s()

    def close(self) -> None:
        """Close every route that was tried."""
        for route in self._routes:
            route.close()
