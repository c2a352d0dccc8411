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
from monitor.messages.envelope import Envelope, Timed, topic
from monitor.messages.public import HEARTBEAT_VALID_FOR_MS, Quality, Status
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import TherapyPlan, therapy

_BEDS, _SECONDS = 200, 30
_RUNNING = Status("running", None, None, False, True, 0, 0, (), HEARTBEAT_VALID_FOR_MS)


def _real_messages() -> list[list[Timed]]:
    """Return the messages of each hop of feedback trials."""
    protocol = therapy(TherapyPlan())
    pipeline, by_hop = Pipeline(Analysis(protocol, (Model(STARTER),)), 128, EPOC), defaultdict(list)
    for hop in islice(perform(Traits(), protocol), 4 * (240 + _SECONDS)):
        for each in pipeline.push(hop):
            if isinstance(each, Timed) and each.t > 240:
                by_hop[each.t].append(each)
                if isinstance(each.message, Quality):
                    by_hop[each.t].append(Timed(each.t, _RUNNING))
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
                    for each in messages:
                        sealed = envelope.seal(each, 0)
                        client.publish(topic(envelope.bed, sealed.header.type), sealed.line)
                sent += len(beds) * len(messages)
                if number % 4 == 3:
                    lines.append(process.stdout.readline())
            share = sum(psutil.Process(process.pid).cpu_times()[:2]) / (time.monotonic() - began)
            last = json.loads([*lines, *process.stdout][-1])
    print(
        f"{len(last['beds'])} beds: {sent} sent in {_SECONDS} s, {last['n_received']} received, "
        f"{last['n_lost']} gaps in sequence; watch took {share:.0%} of one core"
    )
