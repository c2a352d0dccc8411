"""The six shallow comparators of Giri, Fanany and Arymurthy, on the same 24 statistics."""

from functools import partial
from importlib import import_module

from models.learners.estimators import fit_estimator
from models.learners.task import Fitted, Task
from models.methods.base import Extractor, Method
from models.methods.stats_cnn import StatsFeatures, channels

# Each one's module in scikit-learn, its class, and the arguments of that class.
_ESTIMATORS: dict[str, tuple[str, str, dict[str, object]]] = {
    "naive-bayes": ("naive_bayes", "GaussianNB", {"var_smoothing": 1e-2}),
    "knn": ("neighbors", "KNeighborsClassifier", {}),
    "decision-tree": ("tree", "DecisionTreeClassifier", {"class_weight": "balanced"}),
    "random-forest": ("ensemble", "RandomForestClassifier", {"class_weight": "balanced"}),
    "perceptron": ("neural_network", "MLPClassifier", {"hidden_layer_sizes": (200,)}),
    "logistic": ("linear_model", "LogisticRegression", {"class_weight": "balanced"}),
}


def _fit(name: str, task: Task, _extractor: Extractor) -> Fitted:
    module, class_name, settings = _ESTIMATORS[name]
    if name == "knn":
        settings = {"n_neighbors": min(5, max(1, len(task.y) // 3))}
    estimator_class = getattr(import_module(f"sklearn.{module}"), class_name)
    return fit_estimator(estimator_class(**settings), task)


METHODS = [
    Method(name, StatsFeatures, partial(_fit, name), "last", channels=channels)
    for name in _ESTIMATORS
]
