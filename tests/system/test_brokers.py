"""Whose credentials go where, and the embedded broker beside what docs/mqtt.md says of it."""

import signal
import socket
import threading
from contextlib import suppress

import pytest

from tests.support.commands import all_gone, eventually, free_port, warns


class Eavesdropper:
    """Another party's broker, which keeps what it is sent and refuses with this code."""

    def __init__(self, code=5):
        self.code = code
        self.heard, self.server = b"", socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with suppress(OSError):
            while True:
                with self.server.accept()[0] as client:
                    self.heard += client.recv(4096)
                    client.sendall(bytes([0x20, 2, 0, self.code]))
                    client.recv(1)


@pytest.mark.parametrize("own", ["", 'mqtt = "mqtt://127.0.0.1:{}"'], ids=["embedded", "named"])
def test_the_sites_password_goes_to_no_other_broker(monitor, own):
    (monitor.folder / "password").write_text("ward-secret")
    settings = f'mqtt_user = "site"\nmqtt_password_file = "password"\n{own.format(free_port())}'
    (monitor.folder / "site.toml").write_text(settings)
    monitor.env["MONITOR_CONFIG"] = str(monitor.folder / "site.toml")
    other = Eavesdropper()
    with other.server:
        for words in ("doctor", "watch", "start --json --board synthetic", "start --board lsl"):
            other.heard = b""
            ended = monitor.spawn(f"{words} --mqtt {other.url}").finish(None)
            assert b"MQTT" in other.heard
            assert b"ward-secret" not in other.heard
            assert "the site's was not sent" in ended.errors + "".join(ended.lines)


@pytest.fixture
def embedded(monitor, mosquitto):
    """A run with its own broker, on the port that the Mosquitto clients use."""
    live = monitor.start(f"--board synthetic --listen 127.0.0.1:{mosquitto.port}")
    live.until("quality")
    return live


@pytest.mark.parametrize("identifier", ["ward/arm", "a+b", "#1", "$x"])
def test_a_client_cannot_disable_the_embedded_broker(embedded, mosquitto, identifier):
    for _ in range(2):
        mosquitto.publish("a", b"x", "-i", identifier)
    warned = embedded.until("status", warns("client id"))
    eventually(lambda: mosquitto.publish("a", b"x") == 0)
    mosquitto.subscribe().until("quality", after=warned["seq"])


def test_a_frozen_embedded_broker_does_not_stay_so(embedded, mosquitto):
    frozen = embedded.child("iotcore")
    frozen.send_signal(signal.SIGSTOP)
    warned = embedded.until("status", warns("started again"))
    all_gone([frozen])
    mosquitto.subscribe().until("quality", after=warned["seq"])


def test_the_last_will_follows_kill_9(embedded, mosquitto):
    listener, family = mosquitto.subscribe(), embedded.family()
    listener.until("quality")
    embedded.process.kill()
    listener.until("status", state="offline")
    all_gone(family)


def connack(port, name=b"MQTT", level=4, keep_alive=5, flags=2, after_id=b""):
    properties = b"\0" if level == 5 else b""
    body = bytes([0, len(name)]) + name + bytes([level, flags, 0, keep_alive]) + properties
    body += b"\0\1c" + after_id
    with socket.create_connection(("127.0.0.1", port), 10) as link:
        link.sendall(bytes([0x10, len(body)]) + body)
        with suppress(ConnectionError):
            return link.recv(4)
    return b""


def test_the_differences_are_those_in_the_manual(embedded, mosquitto, monitor):
    port = mosquitto.port
    for _ in range(2):
        assert connack(port, b"MQIsdp", 3) == connack(port, level=5) == b""
        assert connack(port, keep_alive=0) == b""
    assert connack(port) == b"\x20\x02\0\0"
    for asked in "01":
        listener = mosquitto.subscribe("-q", asked, "-F", "%q %t")
        eventually(lambda: len({line.split("/")[-1] for line in listener.lines}) >= 4)  # noqa: B023
        assert {line[0] for line in listener.lines} == {asked}
    assert not any(m.get("warnings") for m in embedded.interrupt().messages)
    assert "incoming" not in (monitor.runs[0] / "run.log").read_text()


def test_a_wrong_password_gets_no_answer(monitor, mosquitto):
    monitor.env["MONITOR_MQTT_PASSWORD"] = "p"
    words = f"--board synthetic --listen 127.0.0.1:{mosquitto.port} --mqtt-user u"
    monitor.start(words).until("quality")
    assert connack(mosquitto.port, flags=0xC2, after_id=b"\0\1u\0\1x") == b""
    assert connack(mosquitto.port, flags=0xC2, after_id=b"\0\1u\0\1p") == b"\x20\x02\0\0"


@pytest.mark.parametrize(("code", "cause"), [(1, "protocol version"), (2, "client id")])
def test_a_broker_that_answers_and_refuses_is_not_called_unreachable(monitor, code, cause):
    with (broker := Eavesdropper(code)).server:
        assert cause in monitor.refuses(f"start --board synthetic --json --mqtt {broker.url}")
