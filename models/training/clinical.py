"""The sides and the scores in a researcher's table. What could mean two things is not read."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from acquisition.formats.events import seconds_in
from models.training.cohorts import UNKNOWN

HEALTHY = ("control", "controls", "healthy", "normal", "none", "no", "negative", "0", "false")


class Scale(NamedTuple):
    """``spellings`` matches a column's name without its spaces and signs."""

    title: str
    highest: int
    spellings: str


SCALES = {
    "nihss": Scale("NIHSS", 42, "nihss(total|score|atvisit|baseline|(at|on)?admission)?"),
    "fugl_meyer_arm": Scale(
        "Fugl-Meyer arm", 66, "(fuglmeyer|fma?)(arm|ue|ul|upper(extremity|limb)?)|u[el]fma?"
    ),
    "fugl_meyer": Scale("Fugl-Meyer", 226, "fuglmeyer|fma"),
    "arat": Scale("ARAT", 57, "arat"),
    "ashworth": Scale("Modified Ashworth", 4, "(modified)?ashworth"),
    "barthel": Scale("Barthel index", 100, "(modified)?barthel(index)?|mbi"),
    "mrs": Scale("Modified Rankin", 6, "mrs|(modified)?rankin"),
}
_WEAKNESS = "(hemi)?(paralysis|paralyzed|paralysed|paresis|paretic|plegia|plegic)|weak(ness)?"
_OF_BODY = re.compile(
    rf"(sideof)?({_WEAKNESS})(body)?(side|hand|arm|limb)?|bodyside"
    r"|(affected|impaired)(body)?(side|hand|arm|limb)"
)
_OF_BRAIN = re.compile(
    r"(lesion(ed)?|infarct|stroke|affected|damaged)?hemisphere"
    r"|(lesion(ed)?|infarct)(side|laterality)|sideof(lesion|infarct)"
)
_OF_EITHER = re.compile(r"side|laterality|strokeside|sideofstroke")
_SIDES = {
    **dict.fromkeys(("left", "l", "kiri"), "left"),
    **dict.fromkeys(("right", "r", "kanan"), "right"),
    **dict.fromkeys(("both", "bilateral", "b"), "both"),
}
_OPPOSITE = {"left": "right", "right": "left"}


def _filled(cells: Mapping[str, str], pattern: str | re.Pattern[str]) -> dict[str, str]:
    return {
        name: cell
        for name, cell in cells.items()
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", name))
        and cell.lower() not in (*UNKNOWN, "na", "nan", "none", "-")
    }


def grade(score: int | str) -> float:
    """Return a score as a number. Ashworth's 1+ lies between 1 and 2."""
    return 1.5 if score == "1+" else seconds_in(str(score))


def scores_in(cells: Mapping[str, str], warnings: list[str]) -> dict[str, float]:
    """Return those that are given once, and are possible."""
    scores = {}
    for name, scale in SCALES.items():
        found = _filled(cells, scale.spellings)
        values = {grade(cell) for cell in ([found[name]] if name in found else found.values())}
        if len(values) > 1:
            warnings.append(
                f"The columns {', '.join(found)} disagree, so none is used. Name one {name}."
            )
        elif values and not 0 <= (value := values.pop()) <= scale.highest:
            warnings.append(f"A {scale.title} is not a number from 0 to {scale.highest}.")
        elif found:
            scores[name] = value
    if "nihss" not in scores and (
        other := _filled(cells, f"(?!{SCALES['nihss'].spellings}$)nihss.*")
    ):
        warnings.append(
            f"The column {min(other)} is not used. If it is the whole NIHSS, name it nihss."
        )
    return scores


def _side(cells: Mapping[str, str], pattern: re.Pattern[str], warnings: list[str]) -> str | None:
    found = _filled(cells, pattern)
    sides = {_SIDES.get(cell.lower()) for cell in found.values()}
    if None in sides or len(sides) > 1:
        warnings.append(f"The side in {', '.join(found)} is unclear. Write left, right or both.")
        return None
    return next(iter(sides), None)


def sides_in(cells: Mapping[str, str], warnings: list[str]) -> tuple[str | None, str | None]:
    """Return the affected side of the body, and the lesioned hemisphere, which lies opposite."""
    body, brain = (_side(cells, pattern, warnings) for pattern in (_OF_BODY, _OF_BRAIN))
    if not (body or brain) and (either := _filled(cells, _OF_EITHER)):
        warnings.append(
            f"The column {min(either)} could mean the body or the brain, and is not used. Name it "
            "affected_side for the body, or lesion_side for the hemisphere."
        )
    if body and brain and _OPPOSITE.get(body, "both") != brain:
        warnings.append("The lesion does not lie opposite the weak side, so no hemisphere is used.")
        return body, None
    return body, brain if brain in _OPPOSITE else _OPPOSITE.get(body or "")


def shows_stroke(cells: Mapping[str, str]) -> bool:
    """Tell whether a row has an affected side, or an NIHSS above 0."""
    return any(sides_in(cells, [])) or scores_in(cells, []).get("nihss", 0) > 0
