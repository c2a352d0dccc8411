"""Another maker's LSL outlet, to be run as a process. Its argument is JSON settings."""

import json
import sys
import time

import numpy as np

from acquisition.liblsl import load_pylsl
from dsp.montage import EPOC
from tests.support.signals import synthetic


def send(
    name="Amp", source_id="amp-1", stated=128, true=128, chunk=8, scale=1.0, labels=EPOC, seconds=60
):
    lsl = load_pylsl(network=False)
    info = lsl.StreamInfo(name, "EEG", len(EPOC), stated, "float32", source_id)
    if labels:
        info.set_channel_labels(list(labels))
    outlet, rows = (
        lsl.StreamOutlet(info),
        np.ascontiguousarray(synthetic(seconds).T * scale, np.float32),
    )
    print("ready", flush=True)
    outlet.wait_for_consumers(60)
    began = time.monotonic()
    for at in range(0, len(rows), chunk):
        time.sleep(max(began + (at + chunk) / true - time.monotonic(), 0))
        outlet.push_chunk(rows[at : at + chunk])
    time.sleep(60)


if __name__ == "__main__":
    send(**json.loads(sys.argv[1]))
