"""Finding out, from the training people alone, whether the labels allow left and right to swap."""

import numpy as np

from dsp.units import Array, Index
from models.methods.base import Options
from models.methods.paper_features import known_mean
from models.methods.sides import AS_RECORDED, AUTO, SLOWER_LEFT
from models.training.examples import Dataset
from models.training.scaler import Scaler

_PENALTIES = (0.3, 1.0, 3.0)
# A tie goes to the swap: the next patient's lesion may be on the side that training lacked.
_CLEARLY_LESS = 0.95


def _left_out_error(x: Array, y: Index) -> float:
    """Return the least squared error of a ridge regression with each person left out in turn.

    It has a closed form (Rifkin and Lippert 2007), so the choice costs far less than one fit.
    """
    gram, targets = x @ x.T / x.shape[1] + 1, np.eye(y.max() + 1)[y]
    inverses = (np.linalg.inv(gram + penalty * np.eye(len(y))) for penalty in _PENALTIES)
    return min(
        float(np.mean((each @ targets / each.diagonal()[:, None]) ** 2)) for each in inverses
    )


def with_sides_chosen(data: Dataset, options: Options) -> Options:
    """Settle ``sides=auto``: the recording stays as it is if its sides help to tell the labels."""
    if options.get("sides") != AUTO:
        return options
    means = np.array([known_mean(np.concatenate(case.recordings), 0) for case in data.cases])
    errors = {}
    for sides in (AS_RECORDED, SLOWER_LEFT):
        columns = data.method.extractor(data.montage, options | {"sides": sides}).columns()
        x = means[:, columns].astype(np.float32)
        errors[sides] = _left_out_error(Scaler.of(x)(x).astype(np.float64), data.y)
    sides_tell = errors[AS_RECORDED] < _CLEARLY_LESS * errors[SLOWER_LEFT]
    return options | {"sides": AS_RECORDED if sides_tell else SLOWER_LEFT}
