"""The columns that headsets write of themselves. They hold neither EEG nor a cue.

Each pattern is a program's own name for a column. A user's ``reaction_time`` must not match.
"""

import re
from collections.abc import Sequence

_SITE = r"[a-z]{1,3}(\d\d?|z)"
_EMOTIV = (
    rf"(cq|eq)[._ ]({_SITE}|overall|cms|drl|sampleratequa(lity)?)|(mot|pow|pm|fe|mc)\..+|raw_?cq"
    r"|marker(index|type)|(or_|original|es_)?time_?stamp(_m?s)?|fw(buffersize|clocktime)"
    r"|func_(id|value)"
)
_EMOKIT = rf"{_SITE}[ ._]quality"
_MUSE = (
    rf"(hsi|delta|theta|alpha|beta|gamma)_{_SITE}|headbandon|aux_(left|right)|(left|right)[ ._]aux"
)
_OPENVIBE = r"event[ ._](date|duration)|ref[12]"
_ANY = (
    r"(gyro(scope)?|acc(el(erometer)?)?|mag)[ ._]?(channel[ ._]\d|[xyz])|battery([ ._]?percent)?"
    r"|[eb]df annotations|index|sample|unnamed: 0"
)
_PREFIX = r"(eeg\.|ied_|ed_)?"
_OWN = re.compile(f"{_PREFIX}({'|'.join((_EMOTIV, _EMOKIT, _MUSE, _OPENVIBE, _ANY))})")
# Anyone might choose these, so they count only beside a column that is surely the headset's.
_PLAIN = re.compile(
    rf"{_PREFIX}(sync(_signal)?|other(\.\d)?|not[ ._]used|([xyz]|unknown)[ ._](value|quality))"
)
_SURE = re.compile(rf"{_PREFIX}(raw_?cq|gyrox|{_EMOKIT}|accel[ ._]channel[ ._]\d)")


def housekeeping_among(labels: Sequence[str]) -> set[int]:
    """Return the numbers of the columns that the headset or its program added."""
    plain = [label.strip().lower() for label in labels]
    is_headsets = any(map(_SURE.fullmatch, plain))
    return {
        at
        for at, label in enumerate(plain)
        if not label or _OWN.fullmatch(label) or (is_headsets and _PLAIN.fullmatch(label))
    }
