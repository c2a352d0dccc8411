"""One piece of work on a manifest: validating, training, searching, or scoring a model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from acquisition.formats import ReadOptions
from models.methods import find_method
from models.methods.base import Options
from models.training.assessment import assess
from models.training.examples import Dataset
from models.training.fitting import fit
from models.training.loading import load_dataset
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from models.training.selection import Search, read_selection
from models.training.validation import Plan, Validation, cross_validate, model_file


class Study:
    """Each method leaves its scores in ``validation``, and its doubts in ``warnings``."""

    def __init__(self, manifest: Path, read: ReadOptions, plan: Plan, workers: Workers) -> None:
        self.validation: Validation | None = None
        self.warnings: list[str] = []
        self._entries = read_manifest(manifest)
        self._read, self._plan, self._workers = read, plan, workers

    def _load(self, name: str, options: list[str], search: Search | None) -> Dataset:
        method = find_method(name)
        if search is not None:
            search.check(method)
        data, warnings = load_dataset(
            self._entries, method, method.settings(options), self._read, self._workers
        )
        self.warnings = [*data.notes, *warnings]
        if data.abstained:
            self.warnings.append(
                f"Too little clean signal for an answer: {', '.join(data.abstained)}."
            )
        return data

    def validate(
        self, method: str, options: list[str], selection: Path | None
    ) -> tuple[Dataset, Options]:
        """Cross-validate; return the data, and the options with which to train on all of it."""
        search, chosen = read_selection(selection) if selection else (None, {})
        data = self._load(method, options, search)
        data.method.extractor(data.montage, data.options | chosen).columns()
        self.validation = cross_validate(data, replace(self._plan, choose=search), self._workers)
        return data, data.options | chosen

    def train(self, method: str, options: list[str], selection: Path | None) -> bytes:
        """Validate, then fit to everyone; return the content of the model file."""
        data, final_options = self.validate(method, options, selection)
        assert self.validation is not None
        return model_file(data, fit(data, final_options, self._plan.seed), self.validation.scores)

    def assess(self, model: str) -> None:
        """Score a finished model."""
        self.validation, self.warnings = assess(self._entries, model, self._read, self._workers)

    def search(
        self, method: str, options: list[str], kind: str, size: int | None, *, validate: bool
    ) -> dict[str, Any]:
        """Search on everyone; ``validate`` adds the scores of searching within each fold."""
        search = Search(kind, size)
        data = self._load(method, options, search)
        result = search.run(data, self._plan.seed, self._workers)
        if validate:
            self.validation = cross_validate(
                data, replace(self._plan, choose=search), self._workers
            )
        scores = self.validation and self.validation.scores
        return result | {"method": method, "validation": scores, "warnings": self.warnings}
