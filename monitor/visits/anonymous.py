"""The names and dates under which patients leave the site, and the key that leads back."""

import secrets
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from acquisition.store.files import replace_file
from acquisition.store.patient import changing
from models.runtime import BUILT_IN
from monitor.errors import UsageError
from protocol.cues import CUE_TEXTS
from protocol.records import RecordError, read_versioned, to_json

FORMAT_VERSION = 1
KEY_NAME, NOTICE_NAME = "anonymous-key.json", "ANONYMOUS.txt"
# So far back that no shifted date is anyone's true one, and yet within the years of EDF.
_SHIFT_DAYS = range(20 * 365, 35 * 365)
_LETTERS = "BCDFGHJKLMNPRSTVWXZ"
_OUR_WORDS = {
    "cue": set(CUE_TEXTS),
    "protocol": {"standard", "therapy", "free", "recorded"},
    "model": set(BUILT_IN),
}
_NOTICE = (
    "Patient codes are replaced, each person's dates are shifted, and free text is left out.\n"
    "The site that made this folder holds a key that leads back to its patients.\n"
)


class Alias(Struct, frozen=True):
    """A patient's dates are ``days_earlier`` than the true ones."""

    patient: str
    name: Annotated[str, Meta(pattern="^[A-Za-z0-9]+$", description="letters and digits")]
    days_earlier: Annotated[int, Meta(ge=1, le=20_000, description="from 1 to 20,000")]


class Key(Struct, frozen=True, kw_only=True):
    """A merged patient has several aliases, of which the first is in use."""

    format_version: int = FORMAT_VERSION
    patients: list[Alias] = []
    words: dict[str, dict[str, str]] = {}  # by their kind


def _read_key(data: Path) -> Key:
    try:
        return read_versioned(data / KEY_NAME, {FORMAT_VERSION: Key})
    except FileNotFoundError:
        return Key()
    except (OSError, RecordError) as error:
        raise UsageError(
            f"{data / KEY_NAME} cannot be used: {error}. Restore it from a backup. If you move it "
            "away, every patient gets a new anonymous name."
        ) from error


def _write_key(data: Path, key: Key) -> None:
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    replace_file(data / KEY_NAME, to_json(key, indent=1) + "\n")


def change_code(data: Path, old: str, new: str | None) -> None:
    """Follow a renaming, or with None a deletion. The caller holds the data folder's lock."""
    key = _read_key(data)
    if own := [each for each in key.patients if each.patient == old]:
        others = [each for each in key.patients if each.patient != old]
        renamed = [replace(each, patient=new) for each in own if new is not None]
        _write_key(data, replace(key, patients=others + renamed))


class Names:
    """Leaves all as it is. ``keeps_text`` is whether remarks and paths may be written."""

    keeps_text = True

    def patient(self, code: str) -> str:
        """Return what to call a patient."""
        return code

    def time(self, code: str, when: datetime) -> datetime:
        """Return when something happened to that patient."""
        return when

    def word(self, kind: str, text: str) -> str:
        """Return the name of a cue, a protocol or a model."""
        return text

    def claim(self, out: Path) -> None:
        """Make the folder, unless it would mix anonymous files with others."""
        if any((each / NOTICE_NAME).exists() for each in (out, *out.absolute().parents)):
            raise UsageError(f"{out} is for anonymous files. Add --anonymise, or change --out.")
        out.mkdir(mode=0o700, parents=True, exist_ok=True)


class AnonymousNames(Names):
    """Each new name is saved in the key, in the ``data`` folder, before it is used."""

    keeps_text = False

    def __init__(self, data: Path) -> None:
        self.key_path, self._data, self._key = data / KEY_NAME, data, _read_key(data)

    def _alias(self, code: str) -> Alias:
        if all(each.patient != code for each in self._key.patients):
            with changing(self._data):
                key = _read_key(self._data)
                while all(each.patient != code for each in key.patients):
                    name = "anon" + "".join(secrets.choice(_LETTERS) for _ in range(6))
                    if all(each.name != name for each in key.patients):
                        key.patients.append(Alias(code, name, secrets.choice(_SHIFT_DAYS)))
                _write_key(self._data, key)
            self._key = key
        return next(each for each in self._key.patients if each.patient == code)

    def patient(self, code: str) -> str:
        """It is random, so that neither it nor its order tells the code."""
        return self._alias(code).name

    def time(self, code: str, when: datetime) -> datetime:
        """The time of day stays, and the time zone goes."""
        return when.replace(tzinfo=None) - timedelta(days=self._alias(code).days_earlier)

    def word(self, kind: str, text: str) -> str:
        """Number the names that a user gave, since they may hold a patient's."""
        if text in _OUR_WORDS[kind]:
            return text
        if text not in self._key.words.get(kind, {}):
            with changing(self._data):
                key = _read_key(self._data)
                known = key.words.setdefault(kind, {})
                known.setdefault(text, f"{kind}{len(known) + 1}")
                _write_key(self._data, key)
            self._key = key
        return self._key.words[kind][text]

    def claim(self, out: Path) -> None:
        """It must be new, empty, or anonymous already."""
        if self._data.resolve().is_relative_to(out.resolve()):
            raise UsageError(f"{out} would hold the key and the recordings too. Change --out.")
        if not (out / NOTICE_NAME).exists() and out.exists() and any(out.iterdir()):
            raise UsageError(f"{out} holds files that may name a patient. Give a new --out.")
        out.mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_file(out / NOTICE_NAME, _NOTICE)
