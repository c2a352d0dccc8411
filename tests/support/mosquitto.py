"""A real Mosquitto on loopback, and mosquitto_sub."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.commands import Running, eventually, free_port

PROGRAM = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self):
        if PROGRAM is None or shutil.which("mosquitto_sub") is None:
            pytest.skip("Mosquitto and its clients are not installed")
        self.port, self.process, self._clients = free_port(), None, []
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # Started by root, Mosquitto becomes another user, who must be able to read this.
        self.folder = Path(tempfile.mkdtemp())
        self.folder.chmod(0o755)

    def start(self, config=None):
        plain = f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        (self.folder / "test.conf").write_text(config or plain)
        self.process = subprocess.Popen(
            [PROGRAM, "-c", self.folder / "test.conf"], stderr=subprocess.DEVNULL
        )
        eventually(lambda: is_listening(self.port), "Mosquitto")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def publish(self, topic, payload, *more):
        command = [
            "mosquitto_pub",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-q",
            "1",
            "-t",
            topic,
            "-s",
            *more,
        ]
        return subprocess.run(command, input=payload, capture_output=True, timeout=30).returncode

    def subscribe(self, *more, topic="monitor/v1/#"):
        client = Running(
            ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(self.port), "-t", topic, *more]
        )
        self._clients.append(client)
        return client

    def close(self):
        for client in self._clients:
            client.signal_all(signal.SIGKILL)
            client.process.wait()
        if self.process is not None:
            self.kill()
        shutil.rmtree(self.folder)
