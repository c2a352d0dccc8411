"""The six shallow comparators of Giri, Fanany and Arymurthy, on the same 24 statistics."""

from functools import partial
from importlib import import_module

from models.learners.estimators import fit_estimator
from models.learners.task import Fitted, Task
from models.methods.base import Extractor, Method, Option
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
# What Giri et al. set otherwise. They do not weigh the classes.
_IN_THE_PAPER: dict[str, dict[str, object]] = {
    "decision-tree": {"criterion": "entropy", "class_weight": None},
    "random-forest": {"n_estimators": 10, "min_samples_split": 5, "class_weight": None},
    "perceptron": {"alpha": 0.1, "max_iter": 200},
    "logistic": {"C": 1.0, "class_weight": None},
}
_OPTIONS = {"settings": Option("ours", choices=("ours", "paper"))}


def _fit(name: str, task: Task, extractor: Extractor) -> Fitted:
    module, class_name, settings = _ESTIMATORS[name]
    as_published = extractor.options.get("settings") == "paper"
    if name == "knn":
        settings = {"n_neighbors": min(5, max(1, len(task.y) // (1 if as_published else 3)))}
    elif as_published:
        settings = settings | _IN_THE_PAPER.get(name, {})
    estimator_class = getattr(import_module(f"sklearn.{module}"), class_name)
    return fit_estimator(estimator_class(**settings), task)


METHODS = [
    Method(
        name,
        StatsFeatures,
        partial(_fit, name),
        "last",
        _OPTIONS,
        channels=channels,
        paper={"settings": "paper"},
        shares_features="comparators",
    )
    for name in _ESTIMATORS
]
