"""``monitor report``, ``history``, ``note`` and ``export``."""

from dataclasses import asdict, replace
from json import dumps
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.errors import UsageError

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
    from monitor.config import Config
    from monitor.report.run_page import write_report
    from protocol.language import Language

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"A report's name ends in .html, and {out} does not. Change --out.")
    opt.show(write_report(RunFolder(run), Language(Config().pick("language", language, "en")), out))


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
    language: opt.LanguageName = None,
    json: opt.Json = False,
) -> None:
    """Show how a patient has changed from visit to visit."""
    from monitor.config import Config
    from monitor.export.tables import write_manifest
    from monitor.report.history_page import print_history, write_history
    from monitor.visits.history import read_history
    from protocol.language import Language

    config = Config()
    translate = Language(config.pick("language", language, "en"))
    found = read_history(config.out(out), patient)
    for warning in found.warnings:
        opt.tell(f"Warning: {warning}")
    if manifest is not None:
        opt.tell(f"{write_manifest(manifest, found.visits)} visits were added to {manifest}.")
    page = write_history(found, translate, html)
    if json:
        print(dumps(found.to_dict(), allow_nan=False))
    else:
        print_history(found, translate)
    opt.tell(f"{translate('Report')}: {page}")


def note(
    visit: Annotated[
        str,
        Argument(
            metavar="PATIENT|RUN_FOLDER",
            help="A patient's code, for the latest visit, or a run's folder.",
        ),
    ],
    side: Annotated[
        Literal["left", "right", "both"] | None, Option(help="The affected side of the body.")
    ] = None,
    nihss: Annotated[
        int | None,
        Option(min=0, max=42, metavar="N", help="The NIHSS from a clinician's examination."),
    ] = None,
    fugl_meyer: Annotated[
        int | None, Option(min=0, max=226, metavar="N", help="The Fugl-Meyer score.")
    ] = None,
    remark: Annotated[str | None, Option(metavar="TEXT", help="Anything else, in quotes.")] = None,
    clear: Annotated[
        bool, Option("--clear", help="Forget the earlier notes of this visit first.")
    ] = False,
    out: opt.Out = None,
) -> None:
    """Note the affected side, a score or a remark for a visit."""
    from acquisition.store.notes import Notes, read_notes, write_notes
    from acquisition.store.run_folder import RunFolder, runs_of
    from monitor.config import Config
    from monitor.report.run_page import refresh_report

    data = Config().out(out)
    runs = (
        [RunFolder(Path(visit))] if (Path(visit) / "run.json").is_file() else runs_of(data, visit)
    )
    if not runs:
        raise UsageError(
            f"'{visit}' is neither a run folder nor a patient with runs in {data}. Check the code, "
            "or give --out."
        )
    folder = runs[-1]
    given = {
        name: value
        for name, value in asdict(Notes(side, nihss, fugl_meyer, remark)).items()
        if value is not None
    }
    notes = replace(Notes() if clear else read_notes(folder), **given)
    if given or clear:
        write_notes(folder, notes)
        refresh_report(folder)
    opt.show(folder.path)
    for name, value in asdict(notes).items():
        opt.show(f"  {name.replace('_', '-'):12}{'–' if value is None else value}")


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
        opt.show(path)
