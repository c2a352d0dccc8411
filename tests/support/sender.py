"""Another maker's LSL outlet, to be run as a process. Its argument is JSON settings."""

import json
import sys
import time

import numpy as np

from acquisition.liblsl import load_pylsl
from dsp.montage import EPOC
from protocol.cues import Cue, Protocol
from tests.support.links import chunks
from tests.support.signals import FLEX, on_a_flex, synthetic, with_fault


def _contact_outlet(lsl, source_id):
    info = lsl.StreamInfo("Quality", "Contact-Quality", len(EPOC), 2, "float32", source_id)
    info.set_channel_labels(list(EPOC))
    return lsl.StreamOutlet(info)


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
    unit=None,
    order=None,
    stamp_unit_s=1,
    contact_after_s=None,
    fault=None,
    flex=False,
):
    """``cues`` are (name, onset, duration) for the patient; ``chunks`` explains the faults.

    ``order`` gives the rows of the EPOC's signal to send, with their labels.
    """
    lsl = load_pylsl(network=False)
    labels, n_channels = (FLEX, len(FLEX)) if flex else (labels, len(EPOC))
    info = lsl.StreamInfo(name, "EEG", n_channels, stated, "float32", source_id)
    order = order or list(range(n_channels))
    if labels:
        info.set_channel_labels([labels[row] for row in order])
    if unit:
        info.set_channel_units(unit)
    eeg = synthetic(seconds, Protocol("sent", tuple(Cue(*cue) for cue in cues)))
    if flex:
        eeg = on_a_flex(eeg)
    if fault:
        with_fault(eeg, *fault)
    rows, outlet = (
        np.ascontiguousarray((eeg.T * scale)[:, order], np.float32),
        lsl.StreamOutlet(info),
    )
    print("ready", flush=True)
    outlet.wait_for_consumers(60)
    contact = None
    shift = lsl.local_clock() - 1000 - late_s
    for each in chunks(len(rows) / true, chunk, clock, stalls, rate=true, delay=lambda _: late_s):
        time.sleep(max(each.arrives + shift - lsl.local_clock(), 0))
        stamps = 0.0 if clock == "at sending" else ((each.stamps + shift) / stamp_unit_s).tolist()
        if each.first + chunk <= len(rows):
            outlet.push_chunk(rows[each.first : each.first + chunk], stamps)
        if contact_after_s and each.first / true >= contact_after_s:
            contact = contact or _contact_outlet(lsl, source_id)
            contact.push_sample([1 if site == "T7" else 4 for site in EPOC])
    time.sleep(60)


if __name__ == "__main__":
    send(**json.loads(sys.argv[1]))
