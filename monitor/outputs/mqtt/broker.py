"""The embedded broker: a child process that is probed, and started again when it fails."""

import json
import logging
import math
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from acquisition.system import CHILD_FLAGS, children_ignore_interrupts, monotonic
from monitor.errors import UsageError
from monitor.messages.warnings import BROKER_RESTARTED, CodedWarning
from monitor.outputs.mqtt.settings import MqttSettings

_PROGRAM = Path(__file__).with_name("iotcore_process.py")
_START_S, _PROBE_EVERY_S, _ANSWER_S, _WARN_FOR_S = 10.0, 1.0, 1.0, 30.0
_KNOCK_S = 0.1  # Windows takes seconds to say that a port is closed
# One silence may be our own process having been held up.
_FAILURES_TO_RESTART = 2
_ACCEPTED, _DISCONNECT = b"\x20\x02\x00\x00", b"\xe0\x00"
_log = logging.getLogger(__name__)
_CONFIG = """id = 0
[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = 131072
max_segment_count = 4
[v4.1]
name = "monitor"
listen = "{address}"
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 10000
max_payload_size = 1048576
max_inflight_count = 100
dynamic_filters = true
"""


def _connect_packet(identifier: str, user: str | None, password: str | None) -> bytes:
    """Build an MQTT 3.1.1 CONNECT with a clean session (sections 2.2.3 and 3.1 of the standard)."""
    login = [user, password] if user and password else []
    fields = [text.encode() for text in (identifier, *login)]
    body = b"\x00\x04MQTT\x04" + (b"\xc2" if login else b"\x02") + b"\x00\x0a"
    body += b"".join(len(field).to_bytes(2) + field for field in fields)
    length, rest = bytearray(), len(body)
    while rest:
        rest, digit = divmod(rest, 128)
        length.append(digit + 128 if rest else digit)
    return b"\x10" + length + body


def _log_lines(lines: IO[bytes]) -> None:
    with lines:
        for line in lines:
            _log.warning("%s", line.decode(errors="replace").rstrip())


class EmbeddedBroker:
    """Starts at once. Its memory is bounded to half a megabyte for each topic.

    Some clients make it refuse every later connection while the old ones go on working, so only
    a fresh connection shows whether it is well.
    """

    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        self._hello = _connect_packet(
            f"probe{secrets.token_hex(6)}", settings.user, settings.password
        )
        self._restarted = -math.inf
        self._closing = threading.Event()
        self._process = self._start()
        self._watch = threading.Thread(target=self._restart_when_deaf, name="broker", daemon=True)
        self._watch.start()

    @property
    def warning(self) -> CodedWarning | None:
        """Set for a while after each failure."""
        return BROKER_RESTARTED if monotonic() - self._restarted < _WARN_FOR_S else None

    def _configuration(self) -> str:
        settings = self._settings
        config = _CONFIG.format(address=settings.address)
        if settings.user and settings.password:
            user, password = (
                json.dumps(text, ensure_ascii=False) for text in (settings.user, settings.password)
            )
            config += f"auth = {{ {user} = {password} }}\n"
        return config

    def _start(self) -> "subprocess.Popen[bytes]":
        settings = self._settings
        _log.info("Starting the embedded broker on %s.", settings.address)
        # The folder is private, and gone as soon as the broker has read the password.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "broker.toml"
            path.write_text(self._configuration(), encoding="utf-8")
            if self._port_is_free() and (process := self._launch(path)):
                return process
        raise UsageError(
            f"The embedded broker cannot listen on {settings.address}: the port is in use, or not "
            f"open to us. Use the broker that is there with --mqtt mqtt://{settings.host}:"
            f"{settings.port}, another port with --listen, or --mqtt off."
        )

    def _port_is_free(self) -> bool:
        """Windows and macOS would let us bind one address beside a broker that has them all."""
        address = (self._settings.host, self._settings.port)
        with suppress(OSError), socket.create_connection(address, _KNOCK_S):
            _log.warning("Something answers on the port.")
            return False
        try:
            socket.create_server((str(self._settings.listen), self._settings.port)).close()
        except OSError as error:
            _log.warning("The port cannot be opened: %s", error)
            return False
        return True

    def _launch(self, config: Path) -> "subprocess.Popen[bytes] | None":
        with children_ignore_interrupts():
            process = subprocess.Popen(
                [sys.executable, "-P", _PROGRAM, config],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                creationflags=CHILD_FLAGS,
            )
        threading.Thread(target=_log_lines, args=(process.stdout,), daemon=True).start()
        give_up = monotonic() + _START_S
        while process.poll() is None and monotonic() < give_up:
            if self._accepts_a_client():
                return process
            time.sleep(0.02)
        _end(process)
        return None

    def _accepts_a_client(self) -> bool:
        address = (self._settings.host, self._settings.port)
        try:
            with socket.create_connection(address, _ANSWER_S) as link:
                link.sendall(self._hello)
                answer = link.recv(len(_ACCEPTED))
                link.sendall(_DISCONNECT)
        except OSError:
            return False
        return answer == _ACCEPTED

    def _restart_when_deaf(self) -> None:
        failures = 0
        while not self._closing.wait(0.1 if failures else _PROBE_EVERY_S):
            failures = 0 if self._accepts_a_client() else failures + 1
            if failures >= _FAILURES_TO_RESTART and not self._closing.is_set():
                self._restarted, failures = monotonic(), 0
                _end(self._process)
                try:
                    self._process = self._start()
                except (UsageError, OSError) as error:
                    _log.warning("%s", error)

    def stop(self) -> None:
        """End the process."""
        self._closing.set()
        _end(self._process)
        self._watch.join()
        _end(self._process)  # it may have been starting another


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    if process.stdin is not None:
        process.stdin.close()
