"""An Emotiv headset through Cortex: access, session, subscription and samples."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from acquisition.boards.base import READ_TIMEOUT_S, Board, BoardSettings, CortexLogin, StreamInfo
from acquisition.boards.cortex_rpc import (
    NO_QUOTA,
    NOT_APPROVED,
    STALE_SESSION,
    STALE_TOKEN,
    CortexError,
    CortexSocket,
)
from acquisition.errors import BoardError, NotReadyError
from acquisition.formats.columns import Columns
from acquisition.store.description import Source
from acquisition.system import monotonic
from dsp.samples import UNKNOWN, Samples

_SESSION_ENDED = (0, 1, 103)
_DECLINED = 10
_SCAN_S, _LOOK_AROUND_S = 20.0, 2.0
_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 600.0
_HEALTHY_SESSION_S = 60.0
_CONTACT_LIFE_S = 3.0


class CortexBoard(Board):
    """Spares the licence, since each new session may cost quota.

    A session is opened only for a connected headset and kept through any silence. After each that
    fails early, the wait for the next is doubled.
    """

    def __init__(self, settings: BoardSettings, clock: Callable[[], float] = monotonic) -> None:
        super().__init__(settings)
        self._clock = clock
        self._socket: CortexSocket | None = None
        self._token = self._session = self._subscribed = ""
        self._asked_for_access = False
        self._headset_id = settings.stream
        self._info: StreamInfo | None = None
        self._known: set[str] = set()
        self._scanned = self._looked = self._activated = self._contact_time = -np.inf
        self._wait_s = _FIRST_WAIT_S / 2
        self._contact: dict[str, float] = {}

    def connect(self) -> StreamInfo:
        """Go as far through the call sequence as Cortex allows now."""
        try:
            self._socket = self._socket or CortexSocket(self.settings.cortex)
            while (message := self._socket.next_message(0)) is not None:
                self._heed(message)
            self._token = self._token or self._authorize(debit=0)
            headset = self._find_headset()
            info = self._subscribe(headset, self._open_session(headset["id"]))
        except CortexError as error:
            if error.code in STALE_TOKEN:
                self._token = ""
                self._asked_for_access &= error.code != NOT_APPROVED
            elif error.code in STALE_SESSION:
                self.close()
            raise error.for_user() from None
        except (ConnectionError, KeyError, TypeError, AttributeError) as error:
            self.close()
            raise NotReadyError(
                "Cortex stopped answering as it should. Check EMOTIV Launcher."
            ) from error
        if self._info not in (None, info):
            raise BoardError(
                "The headset came back with another rate or other sensors. Start a new run."
            )
        self._info, self._headset_id, self._subscribed = info, headset["id"], self._session
        return info

    def _call(self, method: str, **params: Any) -> Any:
        assert self._socket is not None
        return self._socket.call(method, **params)

    def _authorize(self, debit: int) -> str:
        assert self._socket is not None
        approved = self._socket.has_access(ask=not self._asked_for_access)
        self._asked_for_access = True
        if not approved:
            raise NotReadyError("Open EMOTIV Launcher and approve this app's request for access.")
        return self._socket.authorize(debit)

    def _key(self, headset: dict[str, Any]) -> str:
        """At its usual address, Cortex has the very headsets that EmotivPRO streams."""
        url = self.settings.cortex.url
        return str(headset["id"]) if url == CortexLogin.url else f"{headset['id']} at {url}"

    def _find_headset(self) -> dict[str, Any]:
        in_reach = self._call("queryHeadsets")
        if self._info is None:
            self._known = {h["id"] for h in in_reach}
        headsets = [h for h in in_reach if self._headset_id in (None, h["id"])]
        headsets = list(compress(headsets, self.claim.available([*map(self._key, headsets)])))
        # Cortex lists every headset in reach; the user has chosen the one that is connected.
        headsets = [h for h in headsets if h["status"] != "discovered"] or headsets
        if len(headsets) > 1:
            raise BoardError(
                f"Cortex sees {len(headsets)} headsets, which may be on different patients: "
                f"{', '.join(str(h['id']) for h in headsets)}. Choose one with --stream and its id."
            )
        if not headsets:
            if self._clock() - self._scanned > _SCAN_S:
                self._scanned = self._clock()
                self._call("controlDevice", command="refresh")
            raise NotReadyError("Cortex sees no headset. Switch it on, and plug in its dongle.")
        headset: dict[str, Any] = headsets[0]
        self.claim.take(self._key(headset))
        if headset["status"] == "discovered":
            self._call("controlDevice", command="connect", headset=headset["id"])
        if headset["status"] != "connected":
            raise NotReadyError("Cortex is connecting to the headset.")
        if headset.get("connectedBy") == "usb cable":
            raise NotReadyError(
                "Unplug the headset's USB cable: it must not be worn while charging."
            )
        return headset

    def _open_session(self, headset_id: str) -> str:
        if self._session:
            return self._session
        if self._clock() - self._activated < self._wait_s:
            raise NotReadyError(
                "Cortex closed the session; waiting before opening another, to spare the licence."
            )
        request = {"headset": headset_id, "status": "active"}
        try:
            session = self._call("createSession", cortexToken=self._token, **request)
        except CortexError as error:
            if error.code != NO_QUOTA:
                raise
            self._token = self._authorize(debit=1)
            session = self._call("createSession", cortexToken=self._token, **request)
        self._session = str(session["id"])
        self._activated, self._wait_s = self._clock(), min(2 * self._wait_s, _LONGEST_WAIT_S)
        return self._session

    def _subscribe(self, headset: dict[str, Any], session: str) -> StreamInfo:
        result = self._call(
            "subscribe", cortexToken=self._token, session=session, streams=["eeg", "dev"]
        )
        labels = {entry["streamName"]: entry["cols"] for entry in result["success"]}
        if "eeg" not in labels:
            refusal: Any = next((f for f in result["failure"] if f["streamName"] == "eeg"), {})
            error = CortexError(refusal, self.settings.cortex, self._token)
            if (
                isinstance(error.for_user(), BoardError)
                or error.code in STALE_TOKEN + STALE_SESSION
            ):
                raise error
            raise BoardError(
                f"Cortex refused the EEG stream. Check the licence in EMOTIV Launcher. {error}"
            )
        self._n_columns = len(labels["eeg"])
        self._columns = Columns.from_labels(labels["eeg"], self.settings.channels)
        self._dev_labels = labels.get("dev", [])
        sfreq = self.settings.rate or float(headset["settings"]["eegRate"])
        source: Source = "synthetic" if headset.get("isVirtual") else "live"
        return StreamInfo(
            "Cortex", sfreq, self._columns.channels, source, headset=str(headset["id"])
        )

    def read(self, wanted: int) -> Samples | None:
        """Gather one message per sample; Cortex itself says nothing of a silence for 30 s."""
        if not self._session or self._subscribed != self._session:
            self.connect()
        assert self._socket is not None
        deadline = monotonic() + READ_TIMEOUT_S
        rows: list[list[float]] = []
        try:
            if self._clock() - self._looked > _LOOK_AROUND_S:
                self._looked = self._clock()
                self._socket.ask("queryHeadsets")
            while message := self._socket.next_message(
                deadline - monotonic() if len(rows) < wanted else 0
            ):
                if row := self._heed(message):
                    rows.append(row)
        except ConnectionError:
            self.close()
        if not rows:
            return None
        if self._clock() - self._activated > _HEALTHY_SESSION_S:
            self._wait_s = _FIRST_WAIT_S / 2
        values = np.array(rows).T
        samples = self._columns.samples(values)
        samples.timestamp[:] = np.nan_to_num(values[-1], nan=UNKNOWN)
        if self._clock() - self._contact_time < _CONTACT_LIFE_S:
            samples.contact[:] = [
                [self._contact.get(site, UNKNOWN)] for site in self._columns.channels
            ]
        return samples

    def _heed(self, message: dict[str, Any]) -> list[float] | None:
        """Act on a warning or on contact quality; return an EEG row, with its time at the end."""
        if isinstance(in_reach := message.get("result"), list):
            self.newcomers |= {
                str(h.get("id")) for h in in_reach if isinstance(h, dict)
            } - self._known
        if isinstance(warning := message.get("warning"), dict):
            if warning.get("code") == _DECLINED:
                raise BoardError(
                    "Access was declined in EMOTIV Launcher. Start again, and approve it."
                )
            details = warning.get("message")
            details = details if isinstance(details, dict) else {}
            ours = details.get("sessionId", self._session) == self._session
            if (
                warning.get("code") in _SESSION_ENDED
                and ours
                and details.get("headsetId", self._headset_id) == self._headset_id
            ):
                self._session = ""
        if not self._session or message.get("sid") != self._session:
            return None
        if isinstance(message.get("dev"), list):
            for names, values in zip(self._dev_labels, message["dev"], strict=False):
                if isinstance(names, list) and isinstance(values, list):
                    self._contact = {
                        n: v
                        for n, v in zip(names, values, strict=False)
                        if isinstance(v, int | float)
                    }
                    self._contact_time = self._clock()
        row = message.get("eeg")
        if not isinstance(row, list) or len(row) != self._n_columns:
            return None
        return [
            cell if isinstance(cell, int | float) else np.nan
            for cell in [*row, message.get("time")]
        ]

    def close(self) -> None:
        """Close the socket; Cortex then closes the session."""
        if self._socket is not None:
            self._socket.close()
        self._socket, self._session, self._subscribed = None, "", ""
