"""``monitor train``, ``monitor evaluate`` and ``monitor select``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.commands.run_flags import Reading
from monitor.errors import UsageError
from monitor.text import tell

if TYPE_CHECKING:
    from models.training.experiment import Experiment
    from models.training.selection import Selection
    from models.training.validation import Validation

_METHODS = (
    "bands, lstm, som, mlp-lm, fft-cnn, stats-cnn, naive-bayes, knn, decision-tree, "
    "random-forest, perceptron or logistic"
)
Manifest = Annotated[
    Path,
    Argument(
        help=(
            "A CSV with the columns file, person and label; a BIDS folder; or a data folder with "
            "noted runs."
        )
    ),
]
Method = Annotated[str | None, Option(metavar="NAME", help=f"One of {_METHODS}.")]
Options = Annotated[
    list[str] | None,
    Option(
        "--option",
        metavar="NAME=VALUE",
        help="A setting of the method, such as optimizer=sgd. Repeat it for several.",
    ),
]
SelectionFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="The result of `monitor select`. Its search is run again inside each fold.",
    ),
]
Folds = Annotated[
    str, Option(metavar="K|loo", help="Folds by person, or loo to leave one person out.")
]
Repeats = Annotated[
    int,
    Option(
        min=1, max=100, metavar="N", help="Repeat the validation with other splits, and average."
    ),
]
Jobs = Annotated[
    int | None,
    Option(min=1, max=256, metavar="N", help="Processes to use. [default: one per core]"),
]
Caching = Annotated[
    bool,
    Option(
        envvar="MONITOR_CACHE", help="Keep the recordings' features in the user's cache folder."
    ),
]
Page = Annotated[
    Path | None,
    Option(
        "--html", metavar="FILE", help="Write learning curves, confusion matrix and ROC as a page."
    ),
]
SelectionOut = Annotated[
    Path | None, Option("--out", metavar="FILE", help="Save the result, for train --selection.")
]
Validate = Annotated[
    bool, Option(help="Also score the search itself, by running it again inside each fold.")
]


def _check_writable(*paths: Path | None) -> None:
    """Refuse now what would otherwise fail after the long work."""
    for path in filter(None, paths):
        if path.is_dir() or not os.access(path.absolute().parent, os.W_OK):
            raise UsageError(f"{path} cannot be written. Name a file in a folder that exists.")


def _experiment(
    manifest: Path,
    reading: Reading,
    *,
    seed: int | None,
    jobs: int | None,
    cache: bool,
    folds: str = "5",
    repeats: int = 1,
) -> "Experiment":
    if folds != "loo" and not (folds.isdecimal() and int(folds) >= 2):
        raise UsageError(f"--folds cannot be '{folds}'. Give a number from 2 up, or loo.")
    from platformdirs import user_cache_path

    from models.training.cache import Cache
    from models.training.experiment import Experiment
    from models.training.parallel import Workers
    from models.training.validation import Plan
    from monitor.progress import track

    plan = Plan(0 if folds == "loo" else int(folds), repeats, seed or 0)
    folder = user_cache_path("stroke-eeg-monitor", appauthor=False) / "features"
    workers = Workers(jobs or -1, track, Cache(folder) if cache else None)
    return Experiment(manifest, reading.options(), plan, workers)


def _present_scores(
    validation: "Validation", warnings: list[str], page: Path | None, *, json: bool
) -> None:
    from monitor.report.scores_text import show_scores, tell_warnings

    tell_warnings(warnings)
    show_scores(validation, warnings, json=json)
    if page is not None:
        from monitor.report.evaluation_page import write_evaluation

        write_evaluation(page, validation, warnings)


def _present_selection(selection: "Selection", out: Path | None, *, json: bool) -> None:
    from acquisition.store.files import replace_file
    from monitor.report.scores_text import show_selection, tell_warnings

    tell_warnings(selection.warnings)
    if out is not None:
        replace_file(out, selection.to_json())
    show_selection(selection, json=json)


def train(
    manifest: Manifest,
    out: Annotated[Path, Option(metavar="FILE.onnx", help="The model file to write.")],
    method: Method = "bands",
    option: Options = None,
    selection: SelectionFile = None,
    folds: Folds = "5",
    repeats: Repeats = 1,
    seed: opt.Seed = None,
    jobs: Jobs = None,
    cache: Caching = True,
    html: Page = None,
    json: opt.Json = False,
    *,
    reading: Reading,
) -> None:
    """Train a model on labelled recordings.

    It is first validated by person, and carries those scores with it.
    """
    from acquisition.store.files import replace_file

    _check_writable(out, html)
    if out.suffix.lower() != ".onnx":
        raise UsageError(f"A model's name ends in .onnx, and {out} does not. Change --out.")
    experiment = _experiment(
        manifest, reading, seed=seed, jobs=jobs, cache=cache, folds=folds, repeats=repeats
    )
    content, validation = experiment.train(method or "bands", option or [], selection)
    replace_file(out, content)
    _present_scores(validation, experiment.warnings, html, json=json)
    tell(f"Saved {out}. Use it with: monitor start --model {out}")


def evaluate(
    manifest: Manifest,
    method: Method = None,
    model: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Score a finished model instead.")
    ] = None,
    option: Options = None,
    selection: SelectionFile = None,
    folds: Folds = "5",
    repeats: Repeats = 1,
    seed: opt.Seed = None,
    jobs: Jobs = None,
    cache: Caching = True,
    html: Page = None,
    json: opt.Json = False,
    *,
    reading: Reading,
) -> None:
    """Score a method or a model, counted in people."""
    if (method is None) == (model is None) or (model and (option or selection)):
        raise UsageError(
            "Give either --method NAME, with any --option or --selection, or --model FILE."
        )
    _check_writable(html)
    experiment = _experiment(
        manifest, reading, seed=seed, jobs=jobs, cache=cache, folds=folds, repeats=repeats
    )
    if method is not None:
        validation = experiment.validate(method, option or [], selection)
    else:
        validation = experiment.assess(str(model))
    _present_scores(validation, experiment.warnings, html, json=json)


def channels(
    manifest: Manifest,
    method: Method = "bands",
    search: Annotated[
        Literal["genetic", "exhaustive"],
        Option(help="The genetic algorithm, or every set of pairs (bands and som)."),
    ] = "genetic",
    size: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help="How many pairs to keep. [default: all but one; exhaustive: any]",
        ),
    ] = None,
    option: Options = None,
    out: SelectionOut = None,
    validate: Validate = False,
    seed: opt.Seed = None,
    jobs: Jobs = None,
    cache: Caching = True,
    json: opt.Json = False,
    *,
    reading: Reading,
) -> None:
    """Find the mirror pairs that a method learns best from."""
    _check_writable(out)
    from models.training.selection import Search

    experiment = _experiment(manifest, reading, seed=seed, jobs=jobs, cache=cache)
    selection = experiment.select(
        method or "bands", option or [], Search(search, size), validate=validate
    )
    _present_selection(selection, out, json=json)


def features(
    manifest: Manifest,
    option: Options = None,
    out: SelectionOut = None,
    validate: Validate = True,
    seed: opt.Seed = None,
    jobs: Jobs = None,
    cache: Caching = True,
    json: opt.Json = False,
    *,
    reading: Reading,
) -> None:
    """Try every combination of the SOM method's 14 feature groups."""
    _check_writable(out)
    from models.training.selection import Search

    experiment = _experiment(manifest, reading, seed=seed, jobs=jobs, cache=cache)
    selection = experiment.select("som", option or [], Search("features"), validate=validate)
    _present_selection(selection, out, json=json)
