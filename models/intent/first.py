"""Decoders of format 1 and 2 score the last 1.5 s for three classes. They serve; none is made."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.filters import HopFilter, bandpass
from dsp.hops import Hop
from dsp.quality import MAX_SWING_UV, fast_median
from dsp.stream import FeatureStream
from dsp.units import HOP, Array, Mask
from models.intent.estimator import Decision
from models.intent.geometry import logarithm, shrunk
from models.intent.reasons import EYE_MOVEMENT, MUSCLE_ACTIVITY, UNFAMILIAR
from models.intent.store import FirstDecoder

BANDS_HZ = ((8.0, 15.0), (15.0, 30.0))
WINDOW_HOPS = 6
EYES, MUSCLE = 0, 1
_MUSCLE_HZ = (28.0, 40.0)
_FRAME_HOPS, _SMOOTHING = 2, 8
_SHRINKAGE = 0.005


@dataclass(frozen=True, slots=True)
class Window:
    """``covariances`` is (n_bands, n_channels, n_channels) in uV^2.

    ``noise`` is (2, n_channels) in uV: the largest swing within any half second, which blinks and
    glances raise, and the largest 28-40 Hz amplitude of any half second, which muscles raise.
    ``whole`` marks the channels that were sound throughout.
    """

    covariances: Array
    noise: Array
    whole: Mask

    def on(self, rows: list[int]) -> "Window":
        """Return the window with only these channels."""
        return Window(self.covariances[:, rows][:, :, rows], self.noise[:, rows], self.whole[rows])


class WindowStream:
    """Follows a feature stream hop by hop. Each hop is filtered and multiplied out once."""

    def __init__(self, stream: FeatureStream) -> None:
        self._stream = stream
        bands = (*BANDS_HZ, _MUSCLE_HZ)
        self._filters = [HopFilter(bandpass(*band, (4, 4)), len(stream.montage)) for band in bands]
        self._hops: deque[tuple[Array, Array, Mask]] = deque(maxlen=WINDOW_HOPS)
        self._last_muscle: Array = np.zeros(len(stream.montage))

    def push(self, hop: Hop) -> Window:
        """Take the hop that the feature stream has just been given."""
        if hop.gap_s > 0:
            for band in self._filters:
                band.restart()
        recent = self._stream.window()[:, -_FRAME_HOPS * HOP :]
        bands = np.array([band.process(recent[:, -HOP:]) for band in self._filters])
        muscle = (bands[-1] ** 2).mean(axis=1)
        # Smoothed, and against the median channel, the eyes stand out from the brain's rhythms.
        slow = recent.reshape(len(recent), -1, _SMOOTHING).mean(axis=2)
        swing = np.ptp(slow - fast_median(slow, 0), axis=1)
        noise = np.array([swing, np.sqrt((muscle + self._last_muscle) / _FRAME_HOPS)])
        self._last_muscle = muscle
        whole = self._stream.whole_rows() & (swing < MAX_SWING_UV)
        self._hops.append((bands[:-1] @ bands[:-1].transpose(0, 2, 1), noise, whole))
        scatters, noises, wholes = zip(*self._hops, strict=True)
        return Window(
            covariances=np.add.reduce(scatters) / (WINDOW_HOPS * HOP),
            noise=np.maximum.reduce(noises),
            whole=np.logical_and.reduce(wholes),
        )


def decide(decoder: FirstDecoder, window: Window) -> Decision:
    """Score a window linearly in tangent space."""
    beyond = (window.noise - decoder.noise_limits).max(axis=1) > 0
    if beyond[MUSCLE]:
        return Decision(reason=MUSCLE_ACTIVITY)
    if beyond[EYES]:
        return Decision(reason=EYE_MOVEMENT)
    logs = logarithm(decoder.whitener @ shrunk(window.covariances, _SHRINKAGE) @ decoder.whitener)
    rows, columns = np.triu_indices(len(decoder.channels))
    vector = (logs[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))).ravel()
    if not np.linalg.norm(vector) <= decoder.farthest:
        return Decision(reason=UNFAMILIAR)
    scores = vector @ decoder.weights[:-1] + decoder.weights[-1]
    exponentials = np.exp(scores - scores.max())
    return Decision(exponentials / exponentials.sum())
