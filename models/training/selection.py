"""A search as a value: it can be stored with its result, and run again inside each fold."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from models.errors import ModelError
from models.methods.base import Method, Options
from models.training.examples import Dataset
from models.training.parallel import Workers
from models.training.select_channels import ChannelChoice, select_channels
from models.training.select_features import FeatureChoice, select_features
from models.training.validation import Validation
from protocol.records import RecordError, VersionError, read_versioned, to_plain

FORMAT_VERSION = 1
_MAX_EXHAUSTIVE_PAIRS = 10
_Size = Annotated[int, msgspec.Meta(ge=1, description="a whole number from 1 up, or null")]
_Pairs = Annotated[list[str], msgspec.Meta(min_length=1, description="a list of at least one pair")]


class Search(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How to search; ``size`` counts the pairs kept."""

    kind: Literal["genetic", "exhaustive", "features"]
    size: _Size | None = None

    def check(self, method: Method) -> None:
        """Refuse a method that this search cannot serve."""
        if self.kind == "features" and "groups" not in method.options:
            raise ModelError(
                f"{method.name} has no feature groups to choose among. Use --method som."
            )
        if "pairs" not in method.options:
            raise ModelError(
                f"{method.name} has fixed channels. Use bands, lstm, som, mlp-lm or fft-cnn."
            )
        if self.kind == "exhaustive" and not method.cheap:
            raise ModelError(
                f"{method.name} is too slow for the exhaustive search. Use bands or som, or "
                "--search genetic."
            )

    def run(self, data: Dataset, seed: int, workers: Workers) -> ChannelChoice | FeatureChoice:
        """Search on all of ``data``."""
        if self.kind != "genetic" and len(data.montage.pairs) > _MAX_EXHAUSTIVE_PAIRS:
            raise ModelError(
                f"More than {_MAX_EXHAUSTIVE_PAIRS} pairs are too many to try every set. Choose "
                "some with --channels."
            )
        if self.kind == "features":
            return select_features(data)
        return select_channels(
            data, seed, workers, exhaustive=self.kind == "exhaustive", size=self.size
        )

    def choose(self, data: Dataset, seed: int) -> Options:
        """Search within one training fold, and return only the options chosen."""
        return self.run(data, seed, Workers()).options()


@dataclass(frozen=True)
class Selection:
    """The result of ``monitor select``. ``validation`` scores searching within each fold."""

    search: Search
    choice: ChannelChoice | FeatureChoice
    method: str
    validation: Validation | None
    warnings: list[str]

    def to_plain(self) -> dict[str, object]:
        """Return the one JSON object that is printed and stored."""
        return {
            "format_version": FORMAT_VERSION,
            "search": to_plain(self.search),
            **to_plain(self.choice),
            "method": self.method,
            "validation": None if self.validation is None else self.validation.to_plain(),
            "warnings": self.warnings,
        }

    def to_json(self) -> str:
        """Return the content of a selection file."""
        return json.dumps(self.to_plain(), indent=1) + "\n"


class _StoredChoice(msgspec.Struct, frozen=True):
    """What training needs of a selection file. The rest is for people, and may be absent."""

    search: Search
    pairs: _Pairs
    groups: list[str] | None = None


def _unreadable(path: Path, cause: object, cure: str) -> ModelError:
    return ModelError(f"{path} is not a selection that this monitor can read: {cause}. {cure}")


def read_selection(path: Path) -> tuple[Search, Options]:
    """Return the search in a file from ``monitor select``, and the options that it chose."""
    make_one = "one with `monitor select ... --out FILE`."
    try:
        stored = read_versioned(path, {FORMAT_VERSION: _StoredChoice})
    except OSError as error:
        raise _unreadable(path, error.strerror, f"Check the path, or make {make_one}") from error
    except VersionError as error:
        raise _unreadable(path, error, f"Update the monitor, or make {make_one}") from error
    except RecordError as error:
        raise _unreadable(path, error, f"Make {make_one}") from error
    options = {"pairs": stored.pairs}
    if stored.groups is not None:
        options["groups"] = stored.groups
    return stored.search, options
