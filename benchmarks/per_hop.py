"""Time per hop, ours and the peers', taken in turns so that all see the same machine."""

import time
from collections.abc import Iterable
from itertools import islice

import numpy as np

from acquisition.synthetic.cohort import perform
from acquisition.synthetic.traits import Traits
from benchmarks import peers
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.spectra import FRAME, frame_spectrum, power_of, window_spectrum
from dsp.units import SFREQ, Array
from dsp.wavelets import wavelet_packet
from dsp.window import WindowKeeper
from models.runtime import BUILT_IN, STARTER, Model
from monitor.messages.envelope import Envelope
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import FREE


def _our_features() -> peers.Step:
    """Do all three transforms at every hop, as the peers do."""
    keeper = WindowKeeper(len(EPOC))

    def step(hop: Array) -> object:
        keeper.process(hop)
        window = keeper.window()
        frame = np.abs(frame_spectrum(window[:, -FRAME:]))
        return power_of(window_spectrum(window)), frame, wavelet_packet(window[:, -SFREQ:])

    return step


def whole_pipeline(models: Iterable[str] = (STARTER,)) -> peers.Step:
    """Return a step that gives a hop's messages as JSON, with quality, indices and labels."""
    pipeline, envelope = (
        Pipeline(Analysis(FREE, tuple(map(Model, models))), 128, EPOC),
        Envelope("bench", "synthetic"),
    )

    def step(hop: Array) -> object:
        return [envelope.seal(message, 0).line for message in pipeline.push(Samples.of(hop))]

    return step


def run() -> None:
    """Print the median of nine rounds of a minute of signal each."""
    hops = [hop.eeg for hop in islice(perform(Traits(), FREE), 240)]
    steps = {
        "Our features": _our_features(),
        "Our whole pipeline": whole_pipeline(),
        "The same with all six built-in models": whole_pipeline(BUILT_IN),
        "scipy and PyWavelets": peers.with_scipy(),
        "MNE": peers.with_mne(),
        "BrainFlow": peers.with_brainflow(),
    }
    rounds: dict[str, list[float]] = {name: [] for name in steps}
    for _ in range(10):
        for name, step in steps.items():
            began = time.perf_counter()
            for hop in hops:
                step(hop)
            rounds[name].append((time.perf_counter() - began) / len(hops) * 1e6)
    medians = {name: np.median(times[1:]) for name, times in rounds.items()}
    for name, microseconds in medians.items():
        print(
            f"{name}: {microseconds:.0f} µs per hop, "
            f"{microseconds / medians['scipy and PyWavelets']:.3f} of scipy's"
        )
