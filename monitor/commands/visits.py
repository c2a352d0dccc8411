"""``monitor report``, ``history``, ``note`` and ``export``."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.errors import UsageError
from monitor.text import show, tell

Run = Annotated[
    Path, Argument(metavar="RUN_FOLDER", help="The folder of one run, named after its start time.")
]


def report(
    run: Run,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.html", help="Where to write it. [default: report.html in the run]"),
    ] = None,
    language: opt.LanguageName = None,
) -> None:
    """Write a run's report, a page to read or print."""
    from acquisition.store.run_folder import RunFolder
    from monitor.report.run_page import write_report
    from monitor.settings import load_settings

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"A report's name ends in .html, and {out} does not. Change --out.")
    show(write_report(RunFolder(run), load_settings().translation(language), out))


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

    settings = load_settings()
    translate = settings.translation(language)
    named = reference or settings.reference
    found = read_history(
        settings.data_folder(out), patient, load_reference(named) if named else None
    )
    for warning in found.warnings:
        tell(f"Warning: {warning}")
    if manifest is not None:
        tell(f"{write_manifest(manifest, found.visits)} visits were added to {manifest}.")
    page = write_history(found, translate, html)
    if json:
        print(to_json(found.listing()))
    else:
        print_history(found, translate)
    tell(f"{translate('Report')}: {page}")


def note(
    visit: Annotated[
        str,
        Argument(
            metavar="PATIENT|RUN_FOLDER",
            help="A patient's code, for the latest visit, or a run's folder.",
        ),
    ],
    side: Annotated[
        Literal["left", "right", "both"] | None,
        Option(help="The affected side of the body, not the hemisphere: left for a weak left arm."),
    ] = None,
    nihss: Annotated[
        int | None,
        Option(min=0, max=42, metavar="N", help="The NIHSS from a clinician's examination."),
    ] = None,
    fugl_meyer: Annotated[
        int | None, Option(min=0, max=226, metavar="N", help="The Fugl-Meyer score.")
    ] = None,
    remark: Annotated[str | None, Option(metavar="TEXT", help="Anything else, in quotes.")] = None,
    baseline: Annotated[
        bool | None,
        Option(
            "--baseline/--no-baseline",
            help="Compare later visits with this one. Several such show the patient's own spread.",
        ),
    ] = None,
    clear: Annotated[
        bool, Option("--clear", help="Forget the earlier notes of this visit first.")
    ] = False,
    out: opt.Out = None,
) -> None:
    """Note the affected side of the body, a score or a remark for a visit."""
    from msgspec.structs import asdict

    from acquisition.store.notes import Notes, change_notes, read_notes
    from monitor.report.run_page import refresh_report
    from monitor.settings import load_settings
    from monitor.visits.history import find_visit
    from monitor.words import BODY_SIDES

    folder = find_visit(load_settings().data_folder(out), visit)
    if (given := Notes(side, nihss, fugl_meyer, remark, baseline)) != Notes() or clear:
        change_notes(folder, given, clear=clear)
        refresh_report(folder)
    show(folder.path)
    notes = read_notes(folder)
    worded = {
        "side": BODY_SIDES.get(notes.side or "", notes.side),
        "baseline": "yes" if notes.baseline else None,
    }
    for name, value in (asdict(notes) | worded).items():
        show(f"  {name.replace('_', '-'):12}{'–' if value is None else value}")


def export(
    run: Run,
    format: Annotated[
        Literal["all", "edf", "bids", "csv"],
        Option(help="EDF+, a BIDS folder, or the features for a spreadsheet."),
    ] = "all",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. [default: export in the run]")
    ] = None,
) -> None:
    """Write a run as EDF+, BIDS and a table of features."""
    from acquisition.store.run_folder import RunFolder
    from monitor.export import export_run

    for path in export_run(RunFolder(run), format, out or run / "export"):
        show(path)
