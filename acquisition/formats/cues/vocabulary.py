"""What an event's name means: by its words, or by ``--cues``. A code is never guessed."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from acquisition.formats.events import Event, seconds_in

# English, Indonesian, German, French, Spanish, Italian, Portuguese and Dutch.
_WORDS_FOR = {
    "eyes": "eye eyes mata auge augen yeux ojos occhi olhos ogen",
    "open": "open opens opened opening buka terbuka membuka auf offen offene geoffnet ouvert "
    "ouverts abiertos abrir aperti abertos",
    "closed": "close closes closed closing shut tutup tertutup menutup pejam zu "
    "geschlossen geschlossene ferme fermes cerrados cerrar chiusi fechados dicht gesloten",
    "eyes open": "eo reo",
    "eyes closed": "ec",
    "left": "left kiri links linke linker gauche izquierda sinistra esquerda",
    "right": "right kanan rechts rechte rechter droite derecha destra direita",
    "hand": "hand hands fist arm wrist grasp grip squeeze clench tangan main mano mao",
    "imagine": "imagine imagined imagining imagery imagination imaginary mi motor bayangkan",
    "move": "move movement execute executed execution real gerak gerakan",
    "raise": "raise raising lift angkat",
    "lower": "lower lowering turunkan",
    "rest": "rest resting idle istirahat ruhe repos reposo descanso riposo repouso rust",
    "relax": "relax relaxed relaxation relaxing rileks break iti",
    "state": "state baseline rs",
    "start": "start starts started begin beginning onset on mulai",
    "end": "end ends ended stop stopped offset off finish finished selesai",
    "part": "trial task block run period phase condition recording session experiment",
    "": "cue class event marker label comment stimulus stimulation stim instruction id ovtk gdf "
    "eeg the of your with are",
}
_SENSES = {word: sense.split() for sense, words in _WORDS_FOR.items() for word in words.split()}
# Longest first, so that "eyesclosed" is not taken apart as "eye", "sclosed".
_JOINED = re.compile("|".join(sorted((w for w in _SENSES if len(w) > 2), key=len, reverse=True)))
_LENGTH = re.compile(r"\d ?(s|secs?|seconds|mins?|minutes?)\b")
_EMOTIV_ELEMENT = re.compile(r"_element(_pre|_post)?\b")
_LONGEST_NAME = 80
_LONGEST_CUE_S = 86_400


class Meaning(NamedTuple):
    """The start of a cue, or its end. Without a name it ends any cue, or else is to be ignored."""

    name: str = ""
    ends: bool = False
    duration_s: float | None = None


class CueError(ValueError):
    """The text of ``--cues`` cannot be understood."""


def _senses(text: str) -> set[str] | None:
    """Return what the words stand for. One unknown word, such as "foot" or "not", spoils all."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    for spelling in (text, spaced):
        letters = unicodedata.normalize("NFKD", spelling.casefold())
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        words = re.findall(r"[^\W\d_]+", _LENGTH.sub(" ", plain))
        parts = [[word] if word in _SENSES else _JOINED.findall(word) for word in words]
        if ["".join(each) for each in parts] == words and "?" not in text:
            return {sense for each in parts for word in each for sense in _SENSES[word]}
    return None


def _cue_of(senses: set[str]) -> str | None:
    eyes, sides = senses & {"open", "closed"}, senses & {"left", "right"}
    if "eyes" in senses or (eyes and senses & {"rest", "state"}):
        fits = len(eyes) == 1 and senses - eyes <= {"eyes", "rest", "relax", "state"}
        return f"eyes_{eyes.pop()}" if fits else None
    if len(sides) == 1:
        verbs = senses & {"raise", "lower"}
        # "Move left" may be a cursor's direction, and "left closed" an eye.
        allowed = {"imagine", "hand", *(("move", "open", "closed") if "hand" in senses else ())}
        fits = len(verbs) <= 1 and senses - sides - verbs <= allowed
        return f"{verbs.pop() if verbs else 'imagine'}_{sides.pop()}" if fits else None
    # Not "resting state": that is recorded with closed eyes as often as with open ones.
    return next((name for name in ("rest", "relax") if senses - {"imagine"} == {name}), None)


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> Meaning | None:
    """Understand "Eyes Opened", "EC", "left_hand", "RestStart", "End of trial" and their like."""
    text = _EMOTIV_ELEMENT.sub("", text)
    senses = _senses(text) if len(text) <= _LONGEST_NAME else None
    if not senses or senses >= {"start", "end"}:
        return None
    ends, about = "end" in senses, senses - {"start", "end", "part"}
    if not about:
        # "Stim end" and "off" end something else.
        is_general = "part" in senses or re.fullmatch(r"(?i)(.*/)?\W*(end|stop|selesai)\W*", text)
        return Meaning(ends=True) if ends and is_general else None
    name = _cue_of(about)
    return None if name is None else Meaning(name, ends)


def code_key(text: str) -> str:
    """Return a code as it is compared: "S  1" is "s1", and "769.0" is "769"."""
    return re.sub(r"^([-+]?\d+)[.,]0*$", r"\1", "".join(text.casefold().split()).strip("\"'"))


def is_number(text: str) -> bool:
    """Tell whether a name is nothing but a number."""
    return re.fullmatch(r"[-+]?[\d.,]+", text) is not None


@dataclass(frozen=True)
class Codes:
    """What the user said that codes mean, as (code, meaning)."""

    given: tuple[tuple[str, Meaning], ...] = ()

    @classmethod
    def parse(cls, option: str) -> "Codes":
        """Read the text of ``--cues``, such as ``T0=rest,T1=left:4,800=end,boundary=-``."""
        given: dict[str, tuple[str, Meaning]] = {}
        # A code may hold commas: an entry ends at the first comma after its equals sign.
        for found in re.findall(r"(?:\\,|[^=])*=(?:\\,|[^,])*|.+", option):
            if not (entry := found.lstrip(", ").replace("\\,", ",")).strip():
                continue
            code, _, target = (part.strip() for part in entry.rpartition("="))
            word, colon, seconds = target.partition(":")
            meaning = Meaning() if word == "-" else meaning_of(word)
            duration_s = seconds_in(seconds.strip().removesuffix("s")) if colon else None
            if not code or meaning is None or code_key(code) in given:
                raise CueError(
                    f"'{entry.strip()}' in --cues names no cue, or its code comes twice. Write "
                    "CODE=CUE, where CUE is eyes_open, eyes_closed, left, right, rest, relax, end, "
                    "or - to leave it out."
                )
            if duration_s is not None and not 0 < duration_s <= _LONGEST_CUE_S:
                raise CueError(
                    f"'{entry.strip()}' in --cues has no sound duration. Give seconds after the "
                    "colon, as in 769=left:4."
                )
            given[code_key(code)] = (code, meaning._replace(duration_s=duration_s))
        return cls(tuple(given.values()))


def spellings(event: Event) -> list[str]:
    """Return the keys by which ``--cues`` may name an event, the most exact first."""
    name, value = event.trial_type, event.value
    # Where both are numbers, "1" could be either, and so it is the type.
    names = [f"{name}/{value}"] * bool(name and value) + [name] + [value] * (not is_number(name))
    tails = [each.rpartition("/")[2] for each in (name, value) if "/" in each]
    return [code_key(each) for each in names + tails if each]


def plain_meaning(event: Event) -> Meaning | None:
    """Return what an event's own words mean."""
    name, value = event.trial_type, event.value
    if name and value and not is_number(value):
        # Under "response" or "foot", the value "left" is not the left hand.
        return meaning_of(f"{name} {value}") or meaning_of(name)
    return meaning_of(name or value)
