"""JSON-RPC over verified TLS to Emotiv's Cortex service, and its errors in plain words."""

import json
import ssl
from collections import deque
from contextlib import ExitStack
from typing import Any

import truststore
from websockets.exceptions import InvalidURI, WebSocketException
from websockets.sync.client import connect

from acquisition.boards.base import CortexLogin
from acquisition.errors import BoardError, NotReadyError
from acquisition.system import monotonic

NO_QUOTA = -32019
NOT_APPROVED = -32102
STALE_TOKEN = (-32014, -32015, -32034, -32135, -32170, NOT_APPROVED)
# The session exists already, is gone, or is not active. A new connection starts without any.
STALE_SESSION = (-32005, -32007, -32012)
_UNKNOWN_LICENCE = -32002
_REPLY_S = 15.0
NO_LICENCE = (
    "The Emotiv licence does not include raw EEG through Cortex. Apply to Emotiv for raw EEG API "
    "access for this app, or use EmotivPRO's LSL outlet."
)
_FINAL = {
    _UNKNOWN_LICENCE: "Emotiv does not know this licence. Remove the obsolete EMOTIV_LICENSE.",
    NO_QUOTA: "The Emotiv licence has no sessions left. Renew it, or use EmotivPRO's LSL outlet.",
    -32021: (
        "Emotiv refused the app's credentials. Correct EMOTIV_CLIENT_ID and EMOTIV_CLIENT_SECRET."
    ),
    -32022: "The Emotiv licence is in use on too many computers. Log out on one of the others.",
    -32024: "The Emotiv licence has expired. Renew it.",
    -32142: "This Emotiv app belongs to another account. Log in to the Launcher as its owner.",
    **dict.fromkeys((-32006, -32016, -32027, -32230, -32232), NO_LICENCE),
}
_TEMPORARY = {
    -32003: "Cortex needs the internet to check the licence. Connect this computer.",
    -32004: "The headset is not available. Switch it on, and move it nearer to its dongle.",
    -32033: "Log in to EMOTIV Launcher.",
    NOT_APPROVED: "Open EMOTIV Launcher and approve this app's request for access.",
    -32152: "The headset is not ready yet.",
}


class CortexError(Exception):
    """A refusal by Cortex, with its code."""

    def __init__(self, error: Any, login: CortexLogin, token: str = "") -> None:
        error = error if isinstance(error, dict) else {}
        self.code = error.get("code") if isinstance(error.get("code"), int) else None
        self._has_key = bool(login.license)
        message = str(error.get("message", ""))
        for secret in filter(None, (login.client_secret, login.client_id, login.license, token)):
            message = message.replace(secret, "[hidden]")
        # Emotiv's list of codes is incomplete, so its own words are always passed on.
        super().__init__(f"(Cortex error {self.code}: {message[:200]})")

    def for_user(self) -> Exception:
        """Return the error that ends the run, or the reason to keep waiting."""
        if self.code == _UNKNOWN_LICENCE and not self._has_key:  # it is the account's own
            return BoardError(f"{NO_LICENCE} {self}")
        if self.code in _FINAL:
            return BoardError(f"{_FINAL[self.code]} {self}")
        return NotReadyError(f"{_TEMPORARY.get(self.code or 0, 'Check EMOTIV Launcher.')} {self}")


def _tls(login: CortexLogin) -> ssl.SSLContext:
    if not login.ca_file:
        # The Launcher puts Emotiv's root in the system's store, which Python on macOS ignores.
        return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context = ssl.create_default_context()
    # Emotiv's root has no key-usage extension, which Python 3.13's strict mode would reject.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        context.load_verify_locations(login.ca_file)
    except OSError as error:
        raise BoardError(
            "EMOTIV_CA_FILE is not a readable certificate. Correct its path."
        ) from error
    return context


class CortexSocket:
    """Replies, warnings and samples share the socket, so each is routed by its keys."""

    def __init__(self, login: CortexLogin) -> None:
        if not login.url.startswith("wss://"):
            raise BoardError(
                "The Cortex address must begin with wss://. Correct EMOTIV_CORTEX_URL."
            )
        self._login = login
        self._app = {"clientId": login.client_id, "clientSecret": login.client_secret}
        self._next_id = 0
        self._stack = ExitStack()
        self._unasked: deque[dict[str, Any]] = deque(maxlen=100_000)
        try:
            connection = connect(
                login.url,
                ssl=_tls(login),
                proxy=None,
                open_timeout=3,
                close_timeout=1,
                max_queue=4096,
            )
            self._socket = self._stack.enter_context(connection)
        except ssl.SSLCertVerificationError as error:
            raise BoardError(
                f"Cortex's certificate cannot be verified ({error.verify_message}). Set "
                "EMOTIV_CA_FILE to Emotiv's rootCA.pem, which is in the folder certificates of "
                "github.com/Emotiv/cortex-example."
            ) from error
        except InvalidURI as error:
            raise BoardError(
                "The Cortex address is not valid. Correct EMOTIV_CORTEX_URL."
            ) from error
        except (OSError, WebSocketException) as error:
            raise NotReadyError(
                "Cortex does not answer. Start EMOTIV Launcher and log in."
            ) from error

    def ask(self, method: str, **params: Any) -> None:
        """Send a request without waiting. Its reply comes among the samples."""
        self._next_id += 1
        request = {"jsonrpc": "2.0", "id": self._next_id, "method": method, "params": params}
        try:
            self._socket.send(json.dumps(request))
        except WebSocketException as error:
            raise ConnectionError from error

    def call(self, method: str, **params: Any) -> Any:
        """Return the result; raise CortexError on a refusal, ConnectionError on no answer."""
        self.ask(method, **params)
        deadline = monotonic() + _REPLY_S
        while (message := self._receive(deadline - monotonic())) is not None:
            if message.get("id") != self._next_id:
                self._unasked.append(message)
            elif "error" in message:
                raise CortexError(message["error"], self._login, params.get("cortexToken", ""))
            else:
                return message.get("result")
        raise ConnectionError

    def has_access(self, *, ask: bool) -> bool:
        """Tell whether the user has approved the app. With ``ask``, the Launcher asks her."""
        method = "requestAccess" if ask else "hasAccessRight"
        return bool(self.call(method, **self._app)["accessGranted"])

    def authorize(self, debit: int) -> str:
        """Return a token, and move ``debit`` sessions from the licence to this computer."""
        licence = {"license": self._login.license} if self._login.license else {}
        result = self.call("authorize", **self._app, **licence, debit=debit)
        if "cortexToken" not in result:
            raise NotReadyError("Open EMOTIV Launcher and accept Emotiv's licence agreement.")
        return str(result["cortexToken"])

    def next_message(self, timeout_s: float) -> dict[str, Any] | None:
        """Return the next sample or warning, or None when the time is up."""
        return self._unasked.popleft() if self._unasked else self._receive(timeout_s)

    def _receive(self, timeout_s: float) -> dict[str, Any] | None:
        try:
            message = json.loads(self._socket.recv(max(timeout_s, 0)))
        except TimeoutError:
            return None
        except WebSocketException as error:
            raise ConnectionError from error
        except ValueError:
            return {}
        return message if isinstance(message, dict) else {}

    def close(self) -> None:
        """Close the socket, which also ends its session."""
        self._stack.close()
