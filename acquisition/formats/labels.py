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
_EARS = ("A1", "A2", "M1", "M2", "TP9", "TP10")
_SOCKET = re.compile(r"(?:eeg ?|\d-)?([a-h])(\d{1,3})(?:-ref|-0)?")
_MIN_SOCKETS = 4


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


def parse_label(label: str) -> Label | None:
    """Read ``EEG.AF3``, ``Fc5.``, ``T3-A1`` or ``F3 (mV)``; ``CQ.AF3`` is no EEG, and None."""
    if len(label) > 80:
        return None
    text, unit = split_unit(label)
    prefix = _PREFIX.match(text)
    words = _SEPARATOR.split(text[prefix.end() if prefix else 0 :])
    site = _site(words[0])
    rest = "".join(word for word in words[1:] if word not in _SUFFIXES)
    if site is None:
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
    shared = [name for name, count in uses.items() if count > max(len(scalp) / 2, 2)]
    return [
        number for number, label in scalp.items() if label.reference not in ("", *_EARS, *shared)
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
    found = {
        number: (socket[1], int(socket[2]))
        for number, label in enumerate(labels)
        if (socket := _SOCKET.fullmatch(split_unit(label)[0]))
    }
    n_other_sites = sum(
        site_name(label) not in (None, *EYE_CHANNELS)
        for number, label in enumerate(labels)
        if number not in found
    )
    n_certain = sum(site_name(labels[number]) is None for number in found)
    banks, numbers = {bank for bank, _ in found.values()}, [n for _, n in found.values()]
    counted = len(banks) == 1 and numbers == list(range(1, len(numbers) + 1))
    if n_certain >= _MIN_SOCKETS and n_certain > 2 * n_other_sites:
        return list(found)
    return list(found) if counted and len(found) >= _MIN_SOCKETS and not n_other_sites else []
