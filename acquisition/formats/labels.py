"""What a channel's label says: the site, the reference and the unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dsp.montage import EYE_CHANNELS, mirror_pairs, ten_ten_name

_ALIASES = {
    **{"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"},
    **dict.fromkeys(("EOG1", "EOGL", "LEOG", "LOC", "HEOL", "HEOG"), "EOG1"),
    **dict.fromkeys(("EOG2", "EOGR", "REOG", "ROC", "HEOR", "VEOR", "VEOG"), "EOG2"),
}
# A wrong encoding garbles µ in several ways.
_UNIT = re.compile(
    r"(?:[ _/,-]+|[ _]*[(\[] *)((?:[\ufffd?]|â?μ|[umn])?v|(?:micro|milli|nano)?volts?) *[)\]]?$"
)
_PREFIX = re.compile(r"(?:(?:eeg|eog|raw|ied|ed|pol|(?:ch(?:annel)?)? ?\d+)[ ._:/-]+)*(?:eeg)?")
_SEPARATOR = re.compile(r"[ ._:/()\[\]\N{EN DASH}\N{MINUS SIGN}-]+")
_SUFFIXES = frozenset({"value", "raw", "eeg"})
_COMMON_REFERENCE = re.compile(
    r"ref\d?|le|av|ave|avg|avr|average|ar|car|cms|cle|aa|a12|g2|gnd|org|[am]1\+?[am]2"
)
_EARS = ("A1", "A2", "M1", "M2", "LM", "RM", "TP9", "TP10")
_SOCKET = re.compile(r"[a-h]\d{1,3}")
_EARS_AND_EYES = ("a1", "a2", "e1", "e2")
# There is no site C7.
_MOST_IN_A_ROW = 6
_MIN_SOCKETS = 4
_LONGEST_LABEL = 80


class Label(NamedTuple):
    """``reference`` is a site or an ear. It is empty if none is named, or one for all sites."""

    site: str
    reference: str = ""
    unit: str = ""


def _site(word: str) -> str | None:
    return _ALIASES.get(word.upper()) or ten_ten_name(word)


def split_unit(label: str) -> tuple[str, str]:
    """Return a label in small letters without its unit, and that unit."""
    text = unicodedata.normalize("NFKC", label).strip().casefold()
    unit = _UNIT.search(text[-24:])
    return (text.removesuffix(unit[0]), unit[1]) if unit else (text, "")


def _parts(label: str) -> tuple[str, str, str]:
    """Return the name after any prefix, what follows it, and the unit."""
    text, unit = split_unit(label[:_LONGEST_LABEL])
    prefix = _PREFIX.match(text)
    name, *words = _SEPARATOR.split(text[prefix.end() if prefix else 0 :])
    return name, "".join(word for word in words if word not in _SUFFIXES), unit


def parse_label(label: str) -> Label | None:
    """Read ``EEG.AF3``, ``Fc5.``, ``T3-A1`` or ``F3 (mV)``; ``CQ.AF3`` is no EEG, and None."""
    name, rest, unit = _parts(label)
    site = _site(name)
    if site is None or (label.strip().lower().startswith("eog") and site not in EYE_CHANNELS):
        return None
    if not rest or _COMMON_REFERENCE.fullmatch(rest):
        return Label(site, "", unit)
    reference = rest.upper() if rest.upper() in _EARS else _site(rest)
    return None if reference is None else Label(site, reference, unit)


def site_name(label: str) -> str | None:
    """Return the 10-10 name in a label, if it has one."""
    parsed = parse_label(label)
    return parsed and parsed.site


def bipolar_among(labels: dict[int, Label]) -> list[int]:
    """Return the columns that hold the difference of two sites, and so stand for neither."""
    scalp = {number: label for number, label in labels.items() if label.site not in EYE_CHANNELS}
    uses = Counter(label.reference for label in scalp.values())
    shared = [
        name
        for name, count in uses.items()
        if count > max(len(scalp) / 2, 2) or 1 < count == len(scalp)
    ]
    return [
        number for number, label in scalp.items() if label.reference not in ("", *_EARS, *shared)
    ]


def doubles_among(labels: Sequence[str], named: dict[int, Label]) -> list[int]:
    """Return columns such as F3_raw or F3-A1 where there is a plain F3 too."""
    marked = [at for at, label in named.items() if label.reference or "raw" in labels[at].lower()]
    plain = {label.site for at, label in named.items() if at not in marked}
    return [at for at in marked if named[at].site in plain and named[at].reference in ("", *_EARS)]


def are_numbered(names: Sequence[str]) -> bool:
    """Tell whether these are one letter with 1, 2, 3, 4 and so on."""
    return len(names) >= _MIN_SOCKETS and list(names) == [
        f"{names[0][0]}{n + 1}" for n in range(len(names))
    ]


def reference_warning(labels: Sequence[Label]) -> str | None:
    """Say so if mirror sites were measured against different references."""
    references = {label.site: label.reference or "the common one" for label in labels}
    for left, right in mirror_pairs(list(references)):
        if references[left] != references[right]:
            return (
                f"Each side has its own reference ({left} has {references[left]}, and {right} has "
                f"{references[right]}), which bears on every asymmetry. If you can, export it "
                "with one reference for all sites."
            )
    return None


def sockets_among(labels: Sequence[str]) -> list[int]:
    """Return the columns of a cap that is labelled by socket, such as BioSemi's A1 to D32.

    Some of those, C3 and F4 among them, look like sites, and lie somewhere else on the head.
    """
    parts = enumerate(map(_parts, labels))
    found = {number: name for number, (name, _, _) in parts if _SOCKET.fullmatch(name)}
    n_other_sites = sum(
        site_name(label) not in (None, *EYE_CHANNELS)
        for number, label in enumerate(labels)
        if number not in found
    )
    n_certain = sum(not _site(name) and name not in _EARS_AND_EYES for name in found.values())
    if n_certain >= _MIN_SOCKETS and n_certain > 2 * n_other_sites:
        return list(found)
    names = list(found.values())
    is_no_row = len(names) > _MOST_IN_A_ROW or n_certain
    return list(found) if are_numbered(names) and is_no_row and not n_other_sites else []
