"""One piece of work on a manifest: validating, training, searching, or scoring a model."""

from dataclasses import replace
from pathlib import Path

from acquisition.formats import ReadOptions
from models.methods import find_method
from models.methods.base import Options
from models.training.assessment import assess
from models.training.examples import Dataset
from models.training.fitting import fit
from models.training.loading import load_dataset
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from models.training.selection import Search, Selection, read_selection
from models.training.validation import Plan, Validation, cross_validate, model_file


class Study:
    """Each piece of work returns its result, and leaves its doubts in ``warnings``."""

    def __init__(self, manifest: Path, read: ReadOptions, plan: Plan, workers: Workers) -> None:
        self.warnings: list[str] = []
        self._entries = read_manifest(manifest)
        self._read = read
        self._plan = plan
        self._workers = workers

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

    def _prepare(
        self, method: str, options: list[str], selection: Path | None
    ) -> tuple[Dataset, Search | None, Options]:
        """Return the data, the selection's search, and the options for training on everyone."""
        if selection is None:
            data = self._load(method, options, None)
            return data, None, data.options
        search, chosen = read_selection(selection)
        data = self._load(method, options, search)
        final_options = data.options | chosen
        data.method.extractor(data.montage, final_options).columns()  # refuse a wrong choice now
        return data, search, final_options

    def _cross_validate(self, data: Dataset, search: Search | None) -> Validation:
        plan = replace(self._plan, choose=None if search is None else search.choose)
        return cross_validate(data, plan, self._workers)

    def validate(self, method: str, options: list[str], selection: Path | None) -> Validation:
        """Cross-validate by person; a selection's search is run again inside each fold."""
        data, search, _ = self._prepare(method, options, selection)
        return self._cross_validate(data, search)

    def train(
        self, method: str, options: list[str], selection: Path | None
    ) -> tuple[bytes, Validation]:
        """Validate, then fit to everyone; return the model file's content, and its scores."""
        data, search, final_options = self._prepare(method, options, selection)
        validation = self._cross_validate(data, search)
        trained = fit(data, final_options, self._plan.seed)
        return model_file(data, trained, validation.to_plain()), validation

    def assess(self, model: str) -> Validation:
        """Score a finished model."""
        validation, self.warnings = assess(self._entries, model, self._read, self._workers)
        return validation

    def select(
        self, method: str, options: list[str], search: Search, *, validate: bool
    ) -> Selection:
        """Search on everyone; ``validate`` adds the scores of searching within each fold."""
        data = self._load(method, options, search)
        choice = search.run(data, self._plan.seed, self._workers)
        validation = self._cross_validate(data, search) if validate else None
        return Selection(search, choice, method, validation, self.warnings)
