"""Another maker's LSL outlet, to be run as a process. Its argument is JSON settings."""

import json
import sys
import time

import numpy as np

from acquisition.liblsl import load_pylsl
from dsp.montage import EPOC
from protocol.cues import Cue, Protocol
from tests.support.links import chunks
from tests.support.signals import synthetic


def send(
    name="Amp",
    source_id="amp-1",
    stated=128,
    true=128,
    chunk=8,
    scale=1.0,
    labels=EPOC,
    seconds=60,
    cues=(),
    clock="at sending",
    stalls=(),
    late_s=0,
):
    """``cues`` are (name, onset, duration) for the patient; ``chunks`` explains the faults."""
    lsl = load_pylsl(network=False)
    info = lsl.StreamInfo(name, "EEG", len(EPOC), stated, "float32", source_id)
    if labels:
        info.set_channel_labels(list(labels))
    eeg = synthetic(seconds, Protocol("sent", tuple(Cue(*cue) for cue in cues)))
    rows, outlet = np.ascontiguousarray(eeg.T * scale, np.float32), lsl.StreamOutlet(info)
    print("ready", flush=True)
    outlet.wait_for_consumers(60)
    shift = lsl.local_clock() - 1000 - late_s
    for each in chunks(len(rows) / true, chunk, clock, stalls, rate=true, delay=lambda _: late_s):
        time.sleep(max(each.arrives + shift - lsl.local_clock(), 0))
        stamps = 0.0 if clock == "at sending" else (each.stamps + shift).tolist()
        if each.first + chunk <= len(rows):
            outlet.push_chunk(rows[each.first : each.first + chunk], stamps)
    time.sleep(60)


if __name__ == "__main__":
    send(**json.loads(sys.argv[1]))
