"""Matplotlib figures as inline SVG. Text in them is never read as mathematics or as markup."""

import io
import logging
import re
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, PALE = "#1f5fa8", "#c8560c", "#666666", "#dfe6ee"
WIDTH_IN = 7.2
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "monitor",
    "text.parse_math": False,
}
Arguments = ParamSpec("Arguments")

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it announces its font cache


def as_svg(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Markup]:
    """Make a function that draws a figure return it as an element of a page."""

    @wraps(draw)
    def render(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Markup:
        content = io.StringIO()
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the browser has the glyphs that we lack
            no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            draw(*args, **kwargs).savefig(content, format="svg", metadata=no_metadata)
        svg = content.getvalue()
        return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], count=2))

    return render


def panels(rows: int, columns: int, height_in: float, **settings: Any) -> tuple[Figure, Any]:
    """Return a figure as wide as the page's text, and its axes as a flat array."""
    figure = Figure((WIDTH_IN, height_in), layout="tight")
    return figure, figure.subplots(rows, columns, squeeze=False, **settings).ravel()
