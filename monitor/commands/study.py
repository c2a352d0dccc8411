"""``monitor study``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.commands.asking import question
from monitor.commands.learning import Jobs
from monitor.commands.run_flags import Reading
from monitor.errors import UsageError
from monitor.text import show, tell


def study(
    folder: Annotated[
        Path | None,
        Argument(
            metavar="[FOLDER|MANIFEST]",
            help="A data folder, a manifest or a BIDS folder. [default: the monitor's data folder]",
        ),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write.")] = Path("study"),
    public: Annotated[
        Literal["liu2024", "hefmi-ich"] | None,
        Option(help="Fetch a public stroke set into --out, and study that."),
    ] = None,
    anonymise: opt.Anonymise = False,
    model: opt.Models = None,
    reference: opt.Reference = None,
    calibration_trials: Annotated[
        int | None,
        Option(
            min=15, max=300, metavar="N", help="Of a file's own trials. [default: half, up to 60]"
        ),
    ] = None,
    sensitivity: opt.SensitivityLevel = None,
    jobs: Jobs = None,
    *,
    reading: Reading,
) -> None:
    """Table every visit and trial, and ask whether the monitor works on these patients."""
    from models.reference import load_reference
    from models.training.cohorts import exists, table_in
    from monitor.settings import load_settings
    from monitor.study.gathering import from_data_folder
    from monitor.study.listed import from_table
    from monitor.study.measures import Method
    from monitor.study.writing import DICTIONARY, PAGE, TABLES, write_study
    from monitor.visits.anonymous import AnonymousNames, Names

    settings = load_settings()
    usual, healthy = settings.data_folder(None), load_reference(reference or settings.reference)
    method = Method(healthy, reading.options(), tuple(model or ()), calibration_trials, sensitivity)
    method.check()
    if public:
        from monitor.study.public import SETS, fetch

        if folder or anonymise:
            raise UsageError(
                "--public brings its own people. Leave the folder and --anonymise out."
            )
        question(SETS[public].about, "Fetch it under that licence?", "Use it only on those terms.")
        Names().claim(out)
        tell(f"The manifest is {(folder := fetch(public, out))}.")
    if not exists(folder := folder or usual):
        raise UsageError(f"There is no {folder}. Give a data folder, a manifest or a BIDS folder.")
    table = None if any(folder.glob("*/*/run.json")) else table_in(folder)
    taken = [out / name for name in TABLES if (out / name).exists()]
    if taken and not ((out / DICTIONARY).exists() and (out / PAGE).exists()):
        raise UsageError(f"{taken[0]} is no study's, and would be written over. Change --out.")
    if table and table.resolve() in [(out / name).resolve() for name in (*TABLES, DICTIONARY)]:
        raise UsageError(f"The study would be written over {table}. Give another --out.")
    if not table and (calibration_trials or sensitivity):
        raise UsageError(
            "A data folder's trials count as they were at the bedside. Leave --calibration-trials "
            "and --sensitivity out."
        )
    names = AnonymousNames(usual if table else folder) if anonymise else Names()
    names.claim(out)
    found = from_table(table, method, jobs) if table else from_data_folder(folder, method, jobs)
    for warning in found.warnings:
        tell(f"Warning: {warning}")
    if not any(row.measures for row in found.rows):
        raise UsageError(
            f"{folder} has no visit that can be read. Give the folder that holds the patients' "
            "folders, a CSV with the columns file and person, or a BIDS folder."
        )
    for line in write_study(found, out, names, healthy.name):
        show(line)
    show(f"The tables are in {out}, and the page is {out / PAGE}")
    if isinstance(names, AnonymousNames):
        tell(f"The key is {names.key_path}. Keep it, and never pass it on.")
