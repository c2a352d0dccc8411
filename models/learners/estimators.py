"""Training a scikit-learn classifier, and exporting it."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dsp.units import Array
from models.card import OUTPUT
from models.learners.task import OPSET, SCALED, Curves, Fitted, Inputs, Task

if TYPE_CHECKING:
    import onnx


@dataclass
class _Estimator:
    estimator: Any  # scikit-learn has no types
    curves: Curves

    def predict(self, x: Inputs) -> Array:
        return np.asarray(self.estimator.predict_proba(x), dtype=np.float64)

    def to_onnx(self) -> "onnx.ModelProto":
        from skl2onnx import to_onnx
        from skl2onnx.common.data_types import FloatTensorType

        model: onnx.ModelProto = to_onnx(
            self.estimator,
            initial_types=[(SCALED, FloatTensorType([None, self.estimator.n_features_in_]))],
            options={"zipmap": False},
            target_opset={"": OPSET, "ai.onnx.ml": 3},
        )
        model.graph.output.remove(next(port for port in model.graph.output if port.name != OUTPUT))
        return model


def fit_estimator(estimator: Any, task: Task) -> Fitted:
    """Fit with the task's seed."""
    from sklearn.exceptions import ConvergenceWarning

    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=task.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        estimator.fit(task.x, task.y)
    losses = [float(loss) for loss in getattr(estimator, "loss_curve_", [])]
    return _Estimator(estimator, {"training": losses} if losses else {})
