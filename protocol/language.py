"""Translation. English text is the key, and a language is one TOML file."""

import re
from pathlib import Path

from msgspec import Struct

from protocol.cues import CUE_TEXTS, LONG_REST_TEXTS, Cue, ProtocolError
from protocol.records import RecordError
from protocol.toml import read_toml

_FOLDER = Path(__file__).parent / "languages"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_FEWEST_WORDS = 5  # "{n} of {all}" would fit any sentence
# Texts whose English has changed, by the key that sites' own files may have for them.
_FORMER_KEYS = {
    "But since visit {number} the {hemisphere} has become slower against the other ({when}).": (
        "A setback: since visit {number} the {hemisphere} has become slower against the other "
        "({when})."
    ),
    "Drag this window to the patient's display. F fills it.": (
        "Drag this tab or window to the patient's display. F fills it."
    ),
}


class _LanguageFile(Struct):
    text: dict[str, object]  # a number without quotes will do
    code: object = None


class Language:
    """Called with English text, gives the translation; text without one stays English."""

    def __init__(self, name: str = "en") -> None:
        self.code = "en"
        self._texts: dict[str, str] = {}
        if name == "en":
            return
        shipped = {path.stem: path for path in _FOLDER.glob("*.toml")}
        path = shipped.get(name, Path(name))
        if not path.is_file():
            raise ProtocolError(
                f"There is no language '{name}'. Use en, {', '.join(sorted(shipped))}, or the "
                "path of a language file."
            )
        try:
            file = read_toml(path, _LanguageFile)
        except RecordError as error:
            raise ProtocolError(
                f"{path} cannot be used as a language: {error}. Correct the file; the "
                "translations go under [text]."
            ) from error
        self.code = path.stem if file.code is None else str(file.code)
        self._texts = {english: str(text) for english, text in file.text.items()}
        for former in _FORMER_KEYS.keys() & self._texts.keys():
            self._texts.setdefault(_FORMER_KEYS[former], self._texts[former])

    def __call__(self, english: str, /, **values: object) -> str:
        """Translate, then fill in each ``{name}``."""
        text = self._texts.get(english, english)
        for name, value in values.items():
            text = text.replace(f"{{{name}}}", str(value))
        return text

    def filled(self, sentence: str) -> str:
        """Translate English whose values are filled in already, as a stored warning's are."""
        if sentence in self._texts:
            return self._texts[sentence]
        for english in sorted(self._texts, key=len, reverse=True):
            parts = _PLACEHOLDER.split(english)
            words, names = parts[::2], parts[1::2]
            if len("".join(words).split()) < _FEWEST_WORDS or not all(w in sentence for w in words):
                continue
            if found := re.fullmatch("(.*?)".join(map(re.escape, words)), sentence, re.DOTALL):
                values = map(self._value, found.groups())
                return self(english, **dict(zip(names, values, strict=True)))
        return sentence

    def _value(self, text: str) -> str:
        """A phrase of ours is translated too. What stands in brackets is anyone's words."""
        return self.filled(text) if text[:1].islower() else text

    def cue(self, cue: Cue) -> tuple[str, str]:
        """Return the headline and the sentence that the patient sees."""
        headline, sentence = CUE_TEXTS.get(cue.name, (cue.name.replace("_", " ").upper(), ""))
        # A language file that lacks the longer texts must not fall back to English.
        if cue.name == "rest" and (not self._texts or self._texts.keys() >= {*LONG_REST_TEXTS}):
            headline, sentence = LONG_REST_TEXTS
        return self(headline), cue.text or self(sentence)
