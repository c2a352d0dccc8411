"""The six shallow comparators of Giri, Fanany and Arymurthy, on the same 24 statistics."""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from models.methods.base import Method
from models.methods.stats_cnn import StatsFeatures, channels

if TYPE_CHECKING:
    from models.training.task import Fitted, Task

_ESTIMATORS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "naive-bayes": ("naive_bayes", "GaussianNB", {"var_smoothing": 1e-2}),
    "knn": ("neighbors", "KNeighborsClassifier", {}),
    "decision-tree": ("tree", "DecisionTreeClassifier", {"class_weight": "balanced"}),
    "random-forest": ("ensemble", "RandomForestClassifier", {"class_weight": "balanced"}),
    "perceptron": ("neural_network", "MLPClassifier", {"hidden_layer_sizes": (200,)}),
    "logistic": ("linear_model", "LogisticRegression", {"class_weight": "balanced"}),
}


def _fit(name: str, task: "Task") -> "Fitted":
    from models.training.estimators import fit_estimator

    module, estimator, settings = _ESTIMATORS[name]
    if name == "knn":
        settings = {"n_neighbors": min(5, max(1, len(task.y) // 3))}
    return fit_estimator(getattr(import_module(f"sklearn.{module}"), estimator)(**settings), task)


METHODS = [
    Method(name, StatsFeatures, partial(_fit, name), "last", channels=channels)
    for name in _ESTIMATORS
]
