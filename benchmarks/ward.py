"""Two hundred beds in therapy, the busiest case, through one Mosquitto into ``monitor watch``."""

import json
import subprocess
import time
from collections import defaultdict
from itertools import islice

import psutil

from acquisition.synthetic.cohort import perform
from acquisition.synthetic.traits import Traits
from benchmarks.relays import connected
from benchmarks.rig import MONITOR, mosquitto, running
from dsp.montage import EPOC
from models.runtime import STARTER, Model
from monitor.messages import LOCAL, Envelope, Message, encode, topic
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import TherapyPlan, therapy

_BEDS, _SECONDS = 200, 30


def _real_messages() -> list[list[Message]]:
    """Return the messages of each hop of feedback trials."""
    protocol = therapy(TherapyPlan())
    pipeline, by_hop = Pipeline(Analysis(protocol, (Model(STARTER),)), 128, EPOC), defaultdict(list)
    for hop in islice(perform(Traits(), protocol), 4 * (240 + _SECONDS)):
        for message in pipeline.push(hop):
            if message["type"] not in LOCAL and message["t"] > 240:
                by_hop[message["t"]].append(message)
                if message["type"] == "quality":
                    by_hop[message["t"]].append(
                        {"type": "status", "t": message["t"], "state": "running"}
                    )
    return list(by_hop.values())


def run() -> None:
    """Send in real time, with one connection for each bed; print what arrived."""
    hops, sent = _real_messages(), 0
    with mosquitto() as port:
        words = (
            "watch",
            "--json",
            "--mqtt",
            f"mqtt://127.0.0.1:{port}",
            "--duration",
            _SECONDS + 5,
        )
        with running(*MONITOR, *words, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            beds = [
                (connected(port), Envelope(f"bed{number}", "synthetic")) for number in range(_BEDS)
            ]
            began, lines = time.monotonic(), []
            for number, messages in enumerate(hops):
                time.sleep(max(began + number / 4 - time.monotonic(), 0))
                for client, envelope in beds:
                    for message in messages:
                        client.publish(
                            topic(envelope.bed, message["type"]), encode(envelope.wrap(message))
                        )
                sent += len(beds) * len(messages)
                if number % 4 == 3:
                    lines.append(process.stdout.readline())
            share = sum(psutil.Process(process.pid).cpu_times()[:2]) / (time.monotonic() - began)
            last = json.loads([*lines, *process.stdout][-1])
    print(
        f"{len(last['beds'])} beds: {sent} sent in {_SECONDS} s, {last['n_received']} received, "
        f"{last['n_lost']} gaps in sequence; watch took {share:.0%} of one core"
    )
