"""A search as a value: it can be stored with its result, and run again inside each fold."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from models.errors import ModelError
from models.methods.base import Method, Options
from models.training.examples import Dataset
from models.training.parallel import Workers
from models.training.select_channels import select_channels
from models.training.select_features import select_features

FORMAT_VERSION = 1
_MAX_EXHAUSTIVE_PAIRS = 10


@dataclass(frozen=True)
class Search:
    """``kind`` is ``genetic``, ``exhaustive`` or ``features``; ``size`` counts the pairs kept."""

    kind: str
    size: int | None = None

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

    def run(self, data: Dataset, seed: int, workers: Workers) -> dict[str, Any]:
        """Search, and return what a selection file holds."""
        if self.kind != "genetic" and len(data.montage.pairs) > _MAX_EXHAUSTIVE_PAIRS:
            raise ModelError(
                f"More than {_MAX_EXHAUSTIVE_PAIRS} pairs are too many to try every set. Choose "
                "some with --channels."
            )
        if self.kind == "features":
            found = select_features(data)
        else:
            found = select_channels(
                data, seed, workers, exhaustive=self.kind == "exhaustive", size=self.size
            )
        chosen = found.pop("options")
        channels = [
            name for left in chosen["pairs"] for name in (left, dict(data.montage.pairs)[left])
        ]
        return {
            "format_version": FORMAT_VERSION,
            "search": asdict(self),
            **chosen,
            "channels": channels,
            **found,
        }

    def __call__(self, data: Dataset, seed: int) -> Options:
        """Search within one training fold, and return only the choice."""
        return chosen_options(self.run(data, seed, Workers()))


def chosen_options(result: dict[str, Any]) -> Options:
    """Return the options in a search's result."""
    return {
        name: [str(item) for item in result[name]] for name in ("pairs", "groups") if name in result
    }


def read_selection(path: Path) -> tuple[Search, Options]:
    """Read a file written by ``monitor select``."""
    try:
        result = json.loads(path.read_bytes())
        search = Search(**result["search"])
        known = search.kind in ("genetic", "exhaustive", "features") and (
            search.size is None or search.size >= 1
        )
        if result["format_version"] == FORMAT_VERSION and known and result["pairs"]:
            return search, chosen_options(result)
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise ModelError(
        f"{path} is not a selection that this monitor can read. Make one with `monitor select ... "
        "--out FILE`."
    )
