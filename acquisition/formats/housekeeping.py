"""The columns that headsets write of themselves. They hold neither EEG nor a cue.

Each pattern is a program's own name for a column. A user's ``reaction_time`` must not match.
"""

import re
from collections.abc import Sequence

_SITE = r"[a-z]{1,3}(\d\d?|z)"
_CONTACT = rf"(cq|eq)[._ ]({_SITE}|overall|cms|drl|sampleratequa(lity)?)|{_SITE}[ ._]quality"
_EMOTIV = r"raw_?cq|fw(buffersize|clocktime)|func_(id|value)|(marker|current)time"
_MUSE = (
    rf"(hsi|delta|theta|alpha|beta|gamma)_{_SITE}|headbandon|aux_(left|right)|(left|right)[ ._]aux"
)
_ANY = (
    r"(gyro(scope)?|acc(el(erometer)?)?|mag)[ ._]?(channel[ ._]\d|[xyz])"
    r"|battery([ ._]?(percent|level))?|[eb]df annotations|time|counter|sample[ ._]index"
    r"|((or|original|es|unix|lsl)[ _]?)?time_?stamps?([ ._(]*(m?s|formatted)[.)]?)?"
)
_PREFIX = r"(eeg\.|ied_|ed_)?"
_OWN = re.compile(f"{_PREFIX}({'|'.join((_CONTACT, _EMOTIV, _MUSE, _ANY))})")
# Anyone might choose these, so they count only beside a column that is surely the headset's.
_PLAIN = re.compile(
    rf"{_PREFIX}(sync(_signal)?|marker(index|type)|(mot|pow|pm|fe|mc)\..+|other(\.\d)?|not[ ._]used"
    r"|([xyz]|unknown)[ ._](value|quality)|aux_\d|event[ ._](date|duration)|ref[12])"
)
_SURE = re.compile(
    rf"(eeg\.|ied_|ed_).+|{_CONTACT}|raw_?cq|gyrox|interpolated|markervalueint"
    r"|accel[ ._]channel[ ._]\d|raw_tp9|headbandon|time.\d+hz"
)


def housekeeping_among(labels: Sequence[str]) -> set[int]:
    """Return the numbers of the columns that the headset or its program added."""
    plain = [label.strip().lower() for label in labels]
    is_headsets = any(map(_SURE.fullmatch, plain))
    return {
        at
        for at, label in enumerate(plain)
        if _OWN.fullmatch(label) or (is_headsets and _PLAIN.fullmatch(label))
    }
