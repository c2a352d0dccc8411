"""Signals for tests, and the pipeline run in this process."""

import json
import os
from functools import cache
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pytest

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import perform
from acquisition.synthetic.traits import Traits
from dsp.head import grid_place
from dsp.hops import HopCutter
from dsp.montage import EPOC, Montage
from dsp.samples import Samples
from dsp.stream import FeatureStream
from models.runtime import Model
from models.starter.faults import add_fault
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.internal import DecoderFitted
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import FREE

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("MONITOR_TEST_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public recordings are not here")


@cache
def _synthetic(seconds, protocol, traits):
    return np.hstack([hop.eeg for hop in islice(perform(traits, protocol), int(4 * seconds))])


def synthetic(seconds, protocol=FREE, **traits):
    return _synthetic(seconds, protocol, Traits(**traits)).copy()


def drying(eeg, *sites, rms_uv=22):
    """Add noise of their own to these sites, whose power falls as 1/f^1.4."""
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / 128)
    for site in sites:
        white = np.random.default_rng(EPOC.index(site)).normal(size=eeg.shape[1])
        shape = (freqs > 0.5) / np.maximum(freqs, 0.5) ** 0.7
        noise = np.fft.irfft(np.fft.rfft(white) * shape, eeg.shape[1])
        eeg[EPOC.index(site)] += rms_uv * noise / noise.std()
    return eeg


def on_the_table(seconds, slope=0.5, seed=0):
    """Independent noise of 9 uV at each sensor."""
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=(14, int(128 * seconds))))
    noise = np.fft.irfft(white / np.arange(1, white.shape[1] + 1).clip(seconds) ** slope)
    return 4200 + 9 * noise / noise.std()


def with_fault(eeg, kind, start_s, length_s):
    """Put what is no EEG, or abnormal, in place of a stretch."""
    start = round(128 * start_s)
    part = eeg[:, start : start + round(128 * length_s)]
    if kind == "discharges":
        from benchmarks.confounds import discharges  # scipy would triple a sender's start

        part += discharges(part.shape[1])
    elif kind == "noise":
        part[:] = on_the_table(length_s + 1)[:, : part.shape[1]] - 4200 + eeg.mean(1)[:, None]
    else:
        part[:] = np.tile(eeg[:, start - 128 : start], int(length_s) + 1)[:, : part.shape[1]]
    return eeg


def on_a_pillow(eeg):
    return add_fault(eeg, "pillow", np.random.default_rng(1))


@cache
def starter():
    return Model("starter")


def seconds_in(eeg, sfreq=128):
    stream = FeatureStream(Montage(EPOC), EPOC)
    return [s for hop in HopCutter(sfreq).push(Samples.of(eeg)) if (s := stream.push(hop, None))]


def pipeline_results(
    signal, protocol=FREE, *, cuts=(), sfreq=128, channels=EPOC, models=None, **more
):
    samples = signal if isinstance(signal, Samples) else Samples.of(signal)
    analysis = Analysis(protocol, (starter(),) if models is None else models, **more)
    pipeline = Pipeline(analysis, sfreq, channels)
    messages = pipeline.begin()
    edges = [0, *sorted(cuts), len(samples)]
    for start, end in pairwise(edges):
        messages += pipeline.push(samples[start:end])
    return [*messages, *pipeline.finish(), pipeline.summary(len(samples), None)]


def as_published(results):
    """The messages as a device reads them, all sent at the same moment of the same run."""
    envelope = Envelope("bed", "synthetic", lambda: 0)
    envelope.run = "run"
    return [json.loads(envelope.seal(each, 0).line) for each in results if isinstance(each, Timed)]


def run_pipeline(*arguments, **settings):
    return as_published(pipeline_results(*arguments, **settings))


def decoder_in(results):
    return next(
        each.decoder for each in results if isinstance(each, DecoderFitted) and each.decoder.hands
    )


def stored(path):
    return np.hstack([block.eeg for block in open_recording(path).blocks()])


def of_type(messages, kind):
    return [message for message in messages if message["type"] == kind]


def results(messages):
    """What a replay must reproduce: all but the envelope and the status."""
    kinds = ("cue", "quality", "indices", "classification", "calibration", "intent")
    kinds += ("trigger", "assist")
    varying = ("bed", "run", "source", "seq", "sent", "valid_for_ms")
    return [
        {k: v for k, v in m.items() if k not in varying} for m in messages if m["type"] in kinds
    ]


def write_csv(path, eeg, channels=EPOC):
    np.savetxt(path, eeg.T, "%.3f", ",", header=",".join(channels), comments="")
    return path


FLEX = tuple(
    "Cz Fz Fp1 F7 F3 FC1 C3 FC5 FT9 T7 CP5 CP1 P3 P7 PO9 O1 Pz Oz O2 PO10 P8 P4 CP2 CP6 T8 FT10 "  # noqa: SIM905
    "FC6 C4 FC2 F4 F8 Fp2".split()
)


def on_a_flex(eeg):
    """Each site takes from the EPOC's by nearness, and has some noise of its own."""
    theirs, ours = (np.array([grid_place(site) for site in sites]) for sites in (FLEX, EPOC))
    weights = np.exp(-((theirs[:, None] - ours) ** 2).sum(axis=2) / 2)
    mixed = weights / weights.sum(axis=1, keepdims=True) @ eeg
    return mixed + np.random.default_rng(0).normal(size=mixed.shape)
