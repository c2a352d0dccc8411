"""The peers of the latency benchmark, each run as a process: relays from LSL to MQTT."""

import json
import socket
import sys
import time

import paho.mqtt.client as mqtt

from acquisition.liblsl import load_pylsl

STREAM = "EmotivDataStream-EEG"


def connected(port: int) -> mqtt.Client:
    """Return a client on loopback that sends at once."""
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port, keepalive=600)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def _publish(client: mqtt.Client, count: int) -> None:
    client.publish("monitor/v1/bench/features", json.dumps({"t": count / 128}))


def bare(client: mqtt.Client) -> None:
    """Publish at the end of each hop, and compute nothing."""
    lsl, count = load_pylsl(network=False), 0
    inlet = lsl.StreamInlet(lsl.resolve_byprop("name", STREAM, timeout=30)[0])
    while True:
        count += len(inlet.pull_chunk(1.0, 32 - count % 32, as_numpy=True)[1])
        if count and count % 32 == 0:
            _publish(client, count)


def with_mne_lsl(client: mqtt.Client) -> None:
    """Let mne-lsl buffer and filter, polling each millisecond, and transform each hop."""
    from mne_lsl.stream import StreamLSL

    from benchmarks.peers import mne_transforms

    stream = StreamLSL(2, name=STREAM).connect(acquisition_delay=0.001, timeout=30)
    stream.pick(stream.ch_names[3:17]).filter(1, 40, picks="all", verbose="error")
    done = 0
    while True:
        if stream.n_new_samples == 0:
            time.sleep(0.001)
            continue
        window, stamps = stream.get_data()
        # The sender stamps each sample with its number, since connecting may miss a few.
        if (count := round(stamps[-1])) // 32 > done:
            done = count // 32
            mne_transforms(window)
            _publish(client, 32 * done)


if __name__ == "__main__":
    {"bare": bare, "mne-lsl": with_mne_lsl}[sys.argv[1]](connected(int(sys.argv[2])))
