"""``monitor report``, ``history`` and ``export``."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.errors import UsageError
from monitor.text import show, tell

if TYPE_CHECKING:
    from acquisition.store.run_folder import RunFolder
    from protocol.language import Language


def _run_of(named: str, number: int | None, data: Path | None) -> "RunFolder":
    from monitor.settings import load_settings
    from monitor.visits.filing import find_visit

    return find_visit(load_settings().data_folder(data), named, number)


def _check_page(path: Path | None, flag: str) -> None:
    if path is not None and path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"A report's name ends in .html, and {path} does not. Change {flag}.")


def _language(given: str | None, out: Path | None, patient: str) -> "Language":
    """Without the flag, a patient's pages are in the language of their plan."""
    from acquisition.store.patient import read_patient
    from monitor.settings import load_settings

    with suppress(ValueError):  # a damaged plan must not cost a page
        if given is None and out and (plan := read_patient(out, patient).plan):
            given = plan.language
    return load_settings().translation(given)


def report(
    run: opt.PatientOrRun,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.html", help="Where to write it. [default: report.html in the run]"),
    ] = None,
    language: opt.LanguageName = None,
    number: opt.VisitNumber = None,
    data: opt.DataFolder = None,
) -> None:
    """Write a run's report, a page to read or print."""
    from monitor.report.run_page import write_report
    from monitor.visits.side import data_folder_of

    _check_page(out, "--out")
    patient = (folder := _run_of(run, number, data)).read_description().patient
    show(write_report(folder, _language(language, data_folder_of(folder, patient), patient), out))


def history(
    patient: Annotated[str, Argument(help="The code that was given to --patient.")],
    out: opt.Out = None,
    html: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Where to write the page. [default: history.html beside the runs]"
        ),
    ] = None,
    manifest: Annotated[
        Path | None,
        Option(
            metavar="FILE.csv",
            help="Also write the visits that have an NIHSS as a training manifest.",
        ),
    ] = None,
    reference: opt.Reference = None,
    language: opt.LanguageName = None,
    json: opt.Json = False,
) -> None:
    """Show how a patient has changed from visit to visit."""
    from models.reference import load_reference
    from monitor.export.tables import write_manifest
    from monitor.report.history_page import print_history, write_history
    from monitor.settings import load_settings
    from monitor.visits.history import read_history
    from protocol.records import to_json

    _check_page(html, "--html")
    settings = load_settings()
    folder, named = settings.data_folder(out), reference or settings.reference
    translate = _language(language, folder, patient)
    found = read_history(folder, patient, load_reference(named) if named else None)
    for notice in found.notices:
        tell(f"{translate('Warning')}: {notice.words(translate)}")
    if manifest is not None:
        tell(f"{write_manifest(manifest, found)} visits were added to {manifest}.")
    try:
        closing = f"{translate('Report')}: {write_history(found, translate, html)}"
    except UsageError as error:
        if html is not None:
            raise
        closing = f"{translate('Warning')}: {error}"  # an archive may be read-only
    if json:
        print(to_json(found.listing()))
    else:
        print_history(found, translate)
    tell(closing)


def export(
    named: Annotated[
        str,
        Argument(
            metavar="PATIENT|RUN_FOLDER|DATA_FOLDER",
            help="A patient's code, for all their visits; one run's folder; or a data folder.",
        ),
    ],
    format: Annotated[
        Literal["all", "edf", "bids", "csv"],
        Option(help="EDF+, a BIDS folder, or the features for a spreadsheet."),
    ] = "all",
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where to write. [default: export in the run or the data folder]"
        ),
    ] = None,
    anonymise: opt.Anonymise = False,
    number: opt.VisitNumber = None,
    data: opt.DataFolder = None,
) -> None:
    """Write visits as EDF+, BIDS and tables of features."""
    from monitor.export import export_run, export_visits, leftovers
    from monitor.settings import load_settings
    from monitor.visits.anonymous import AnonymousNames, Names
    from monitor.visits.choosing import choose_visits

    chosen = choose_visits(load_settings().data_folder(data), named, number)
    names = AnonymousNames(chosen.data) if anonymise else Names()
    out = out or (
        chosen.data / "export-anonymous"
        if anonymise
        else (chosen.place if chosen.run else chosen.data) / "export"
    )
    names.claim(out)
    for warning in chosen.warnings:
        tell(f"Warning: {warning}")
    if chosen.run is not None:
        written = [export_run(chosen.run, format, out, names)]
    else:
        written = list(export_visits(chosen.visits, format, out, names))
        if not any(written):
            raise UsageError("No visit could be exported. The warnings above give the causes.")
        tell(f"{sum(map(bool, written))} of {len(written)} visits were exported.")
        for path in leftovers(chosen.visits, out, names, of_anyone=chosen.place == chosen.data):
            tell(
                f"Warning: {path} is of none of these visits. If that was discarded, "
                f"moved or renamed, delete it, or export into a new folder."
            )
    for path in dict.fromkeys(path for paths in written for path in paths):
        show(path)
    if isinstance(names, AnonymousNames):
        tell(f"The key is {names.key_path}. Keep it, and never pass it on.")
