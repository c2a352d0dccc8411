"""The page of one evaluation: scores, confusion matrix, ROC and learning curves."""

from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from monitor.report.figures import BLUE, GREY, ORANGE, as_svg, panels
from monitor.report.page import write_page
from monitor.report.scores_text import wrong_first
from protocol.language import Language

if TYPE_CHECKING:
    from models.training.validation import Validation


@as_svg
def _curves(validation: "Validation") -> Figure:
    from sklearn.metrics import roc_curve

    figure, (roc, learning) = panels(1, 2, 3.2)
    labels = validation.scores.labels
    roc.plot([0, 1], [0, 1], ":", color=GREY, label="chance")
    for number in [1] if len(labels) == 2 else range(len(labels)):
        truth = validation.y == number
        if truth.any() and not truth.all():
            roc.plot(
                *roc_curve(truth, validation.probabilities[:, number])[:2],
                ("-", "--", "-.")[number % 3],
                label=f" {labels[number][:30]}",
            )
    roc.set(title="ROC, by person", xlabel="1 − specificity", ylabel="sensitivity")
    roc.legend()
    for fold, curves in enumerate(validation.curves):
        for name, losses in curves.items():
            line, colour = ("-", BLUE) if name == "training" else ("--", ORANGE)
            learning.plot(
                losses, line, color=colour, lw=0.9, label=None if fold else name.replace("_", " ")
            )
    learning.set(title="Learning curves, one per fold", xlabel="epoch", ylabel="loss")
    if learning.lines:
        learning.legend()
    else:
        learning.text(0.5, 0.5, "Nothing was trained in epochs.", ha="center", color=GREY)
    return figure


def write_evaluation(path: Path, validation: "Validation", warnings: list[str]) -> None:
    """Write the page, in English."""
    write_page(
        path,
        "evaluation.html",
        Language(),
        setup=validation.setup,
        scores=validation.scores,
        people=wrong_first(validation.people),
        curves=_curves(validation),
        warnings=warnings,
    )
