"""One piece of work on a manifest: validating, training, searching, or scoring a model."""

from dataclasses import replace
from functools import partial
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


class Experiment:
    """Each piece of work returns its result, and leaves its doubts in ``warnings``."""

    def __init__(self, manifest: Path, read: ReadOptions, plan: Plan, workers: Workers) -> None:
        self.warnings: list[str] = []
        self._entries = read_manifest(manifest, warnings=self.warnings)
        self._read = read
        self._plan = plan
        self._workers = workers

    def _load(self, name: str, options: list[str], search: Search | None) -> Dataset:
        method = find_method(name)
        settings = method.settings(options)
        if search is not None:
            search.check(method)
        if search is not None and search.kind == "features" and settings["form"] == "relative":
            settings["form"] = "log-energy"  # or a change in one group would show in all
        data, warnings = load_dataset(self._entries, method, settings, self._read, self._workers)
        self.warnings += [*data.notes, *warnings]
        if data.abstained:
            people = ", ".join(case.person for case in data.abstained)
            self.warnings.append(f"Too little clean signal for an answer: {people}.")
        return data

    def _reload(self, data: Dataset, chosen: Options) -> Dataset:
        """Return the same people with only the chosen sensors."""
        options = data.options | chosen
        return load_dataset(self._entries, data.method, options, self._read, self._workers)[0]

    def _prepare(
        self, method: str, options: list[str], selection: Path | None
    ) -> tuple[Dataset, Search | None, Options]:
        """Return the data, the selection's search, and what that chose on everyone."""
        search, chosen = read_selection(selection) if selection else (None, {})
        data = self._load(method, options, search)
        data.method.extractor(data.montage, data.options | chosen).columns()  # refuse a wrong one
        return data, search, chosen

    def _cross_validate(self, data: Dataset, search: Search | None) -> Validation:
        plan = self._plan
        if search is not None:
            plan = replace(plan, choose=search.choose, reload=partial(self._reload, data))
        return cross_validate(data, plan, self._workers)

    def validate(self, method: str, options: list[str], selection: Path | None) -> Validation:
        """Cross-validate by person; a selection's search is run again inside each fold."""
        data, search, _ = self._prepare(method, options, selection)
        return self._cross_validate(data, search)

    def train(
        self, method: str, options: list[str], selection: Path | None
    ) -> tuple[bytes, Validation]:
        """Validate, then fit to everyone; return the model file's content, and its scores."""
        data, search, chosen = self._prepare(method, options, selection)
        validation = self._cross_validate(data, search)
        if chosen:
            data = self._reload(data, chosen)
            self.warnings += [note for note in data.notes if note not in self.warnings]
        trained = fit(data, data.options, self._plan.seed)
        return model_file(data, trained, validation.to_plain()), validation

    def assess(self, model: str) -> Validation:
        """Score a finished model."""
        validation, warnings = assess(self._entries, model, self._read, self._workers)
        self.warnings += warnings
        return validation

    def select(
        self, method: str, options: list[str], search: Search, *, validate: bool
    ) -> Selection:
        """Search on everyone; ``validate`` adds the scores of searching within each fold."""
        data = self._load(method, options, search)
        choice = search.run(data, self._plan.seed, self._workers)
        validation = self._cross_validate(data, search) if validate else None
        return Selection(search, choice, method, validation, self.warnings)
