"""A fitted decoder: what it answers for a window, and its file."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace

from dsp.units import Array
from models.errors import ModelError
from models.intent.tangent import tangent_vectors
from models.intent.windows import BANDS_HZ, EYES, MUSCLE, Window
from protocol.cues import HANDS, Hand, TrialClass
from protocol.origin import Origin
from protocol.records import RecordError, read_versioned, to_json

FORMAT_VERSION = 2
CLASSES: tuple[TrialClass, ...] = (*HANDS, "rest")
EYE_MOVEMENT = "blink or eye movement"
MUSCLE_ACTIVITY = "muscle activity"
UNFAMILIAR = "the signal is unlike that of the calibration"
_Share = Annotated[float, Meta(ge=0, le=1, description="a number from 0 to 1")]


def artefact_in(window: Window, limits: Array) -> str | None:
    """Name the artefact, if the window's noise passes the patient's own limits anywhere."""
    beyond = (window.noise - limits).max(axis=1) > 0
    if beyond[MUSCLE]:
        return MUSCLE_ACTIVITY
    return EYE_MOVEMENT if beyond[EYES] else None


class Validation(Struct, frozen=True):
    """Scores with each clean trial left out in turn; None if there were too few to test."""

    n_trials: int
    accuracy: _Share | None = None
    p_value: _Share | None = None


class Decoder(Struct, frozen=True, kw_only=True):
    """Linear scores in tangent space. Only the ``hands`` that beat chance may trigger."""

    format_version: int = FORMAT_VERSION
    origin: Origin | None = None  # absent from version 1, and until the decoder is saved
    channels: list[str]
    hands: list[Hand]
    validation: Validation
    whitener: np.ndarray  # (n_bands, n_channels, n_channels)
    weights: np.ndarray  # (n_features + 1, 3); the last row is the offset
    noise_limits: np.ndarray  # shaped like Window.noise
    farthest: float  # from the calibration's mean, beyond which nothing is answered

    def __post_init__(self) -> None:
        size, n_bands = len(self.channels), len(BANDS_HZ)
        n_features = n_bands * size * (size + 1) // 2
        for name, array, shape in (
            ("whitener", self.whitener, (n_bands, size, size)),
            ("weights", self.weights, (n_features + 1, len(CLASSES))),
            ("noise_limits", self.noise_limits, (2, size)),
        ):
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be {' by '.join(map(str, shape))} numbers")
        scores = self.validation
        if scores.n_trials < 1 or scores.accuracy is None or scores.p_value is None:
            raise ValueError("validation must hold the scores of a calibration")
        if not self.hands:
            raise ValueError("hands must name a hand")
        if not self.farthest > 0:
            raise ValueError("farthest must be above zero")

    def probabilities(self, window: Window) -> Array | str:
        """Return the probability of each of CLASSES, or the reason for withholding them."""
        if artefact := artefact_in(window, self.noise_limits):
            return artefact
        vector = tangent_vectors(window.covariances[None], self.whitener)[0]
        if not np.linalg.norm(vector) <= self.farthest:
            return UNFAMILIAR
        scores = vector @ self.weights[:-1] + self.weights[-1]
        exponentials = np.exp(scores - scores.max())
        return np.asarray(exponentials / exponentials.sum())

    def with_origin(self, origin: Origin) -> "Decoder":
        """Return the decoder as it is saved. An origin that it has already is never changed."""
        return replace(self, format_version=FORMAT_VERSION, origin=self.origin or origin)

    def to_json(self) -> str:
        """Return the content of decoder.json; every number reads back exactly."""
        return to_json(self) + "\n"


def read_decoder(path: Path) -> Decoder:
    """Read and check a decoder.json."""
    try:
        decoder = read_versioned(path, {1: Decoder, FORMAT_VERSION: Decoder})
        if decoder.origin is None and decoder.format_version > 1:
            raise RecordError("origin is missing")
    except RecordError as error:
        raise ModelError(
            f"{path} is damaged, or from a newer monitor: {error}. Leave --decoder out to "
            "calibrate anew."
        ) from error
    return decoder
