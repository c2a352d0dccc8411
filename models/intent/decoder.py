"""A fitted decoder: what it answers for a window, and its file."""

import json
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dsp.units import Array
from models.errors import ModelError
from models.intent.tangent import tangent_vectors
from models.intent.windows import BANDS_HZ, EYES, MUSCLE, Window

FORMAT_VERSION = 1
CLASSES = ("left", "right", "rest")
HANDS = CLASSES[:2]
EYE_MOVEMENT = "blink or eye movement"
MUSCLE_ACTIVITY = "muscle activity"
UNFAMILIAR = "the signal is unlike that of the calibration"


def artefact_in(window: Window, limits: Array) -> str | None:
    """Name the artefact, if the window's noise passes the patient's own limits anywhere."""
    beyond = (window.noise - limits).max(axis=1) > 0
    return MUSCLE_ACTIVITY if beyond[MUSCLE] else EYE_MOVEMENT if beyond[EYES] else None


@dataclass(frozen=True)
class Decoder:
    """Linear scores in tangent space. Only the ``hands`` that beat chance may trigger."""

    channels: list[str]
    hands: list[str]
    validation: dict[str, Any]
    whitener: Array  # (n_bands, n_channels, n_channels)
    weights: Array  # (n_features + 1, 3); the last row is the offset
    noise_limits: Array  # shaped like Window.noise
    farthest: float  # from the calibration's mean, beyond which nothing is answered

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

    def to_json(self) -> str:
        """Return the content of decoder.json; every number reads back exactly."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        content = {"format_version": FORMAT_VERSION, **values}
        return json.dumps(content, default=np.ndarray.tolist) + "\n"

    @classmethod
    def from_json(cls, content: bytes, origin: str) -> "Decoder":
        """Read and check a decoder; ``origin`` names the file in the error."""
        try:
            stored = json.loads(content)
            if stored.pop("format_version") == FORMAT_VERSION:
                for name in ("whitener", "weights", "noise_limits"):
                    stored[name] = np.array(stored[name], dtype=float)
                if (decoder := cls(**stored))._is_sound():
                    return decoder
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise ModelError(
            f"{origin} is damaged, or from a newer monitor. Leave --decoder out to calibrate anew."
        )

    def _is_sound(self) -> bool:
        size, n_bands = len(self.channels), len(BANDS_HZ)
        arrays = (self.whitener, self.weights, self.noise_limits)
        n_features = n_bands * size * (size + 1) // 2
        shapes = [(n_bands, size, size), (n_features + 1, len(CLASSES)), (2, size)]
        return (
            [array.shape for array in arrays] == shapes
            and all(np.isfinite(array).all() for array in arrays)
            and all(isinstance(name, str) for name in self.channels)
            and bool(self.hands)
            and set(self.hands) <= set(HANDS)
            and self.farthest > 0
            and all(0 <= self.validation[name] <= 1 for name in ("accuracy", "p_value"))
            and self.validation["n_trials"] > 0
        )
