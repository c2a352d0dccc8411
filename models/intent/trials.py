"""A trial as it is kept for learning, in memory and in decoder.json alike."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from dsp.units import Array
from models.intent.observer import Observation
from models.intent.scatter import BANDS_HZ
from protocol.cues import TrialClass

_STORED_AS = np.dtype("<f4")
# Trials this near stand for the drift, which is taken out before learning.
_NEIGHBOURS = 4.0
_Count = Annotated[int, Meta(ge=0, le=10**9, description="a whole number from 0")]


class Trial(Struct, frozen=True):
    """``position`` counts the trials of a ``visit``. ``left_out`` names the sensors that failed."""

    kind: TrialClass
    visit: _Count
    position: _Count
    share: Annotated[float, Meta(ge=0.01, le=1, description="a number from 0.01 to 1")]
    left_out: tuple[str, ...]
    packed: bytes  # the upper triangles of the covariances, and then of the baseline


def neighbourhood(trials: Sequence[Trial]) -> Array:
    """Return (n_trials, n_trials) weights that average each trial's neighbours in its own visit."""
    visit, position = np.array([(trial.visit, trial.position) for trial in trials], float).T
    near = np.exp(-0.5 * ((position[:, None] - position) / _NEIGHBOURS) ** 2)
    near *= visit[:, None] == visit
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def pack(observation: Observation) -> bytes:
    """Return the numbers of a trial."""
    both = np.array([observation.covariances, observation.baseline])
    return both[..., *np.triu_indices(both.shape[-1])].astype(_STORED_AS).tobytes()


def unpack(trials: Sequence[Trial], n_channels: int) -> Array:
    """Return (2, n_trials, n_bands, n_channels, n_channels): covariances, and their baselines."""
    rows, columns = np.triu_indices(n_channels)
    shape = (2, len(BANDS_HZ), len(rows))
    if any(len(trial.packed) != np.prod(shape) * _STORED_AS.itemsize for trial in trials):
        raise ValueError("the numbers of each trial must suit the channels")
    values = np.frombuffer(b"".join(trial.packed for trial in trials), _STORED_AS)
    matrices = np.empty((len(trials), *shape[:2], n_channels, n_channels))
    with np.errstate(invalid="ignore"):  # a damaged file may hold signalling NaNs
        matrices[..., rows, columns] = matrices[..., columns, rows] = values.reshape(-1, *shape)
    return matrices.swapaxes(0, 1)
