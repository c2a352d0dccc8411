"""Writing the pages that exist again, after a correction, each in the language that it had."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from acquisition.store.patient import read_patient
from acquisition.store.run_folder import RunFolder, folder_name
from monitor.settings import load_settings
from monitor.text import tell
from monitor.visits.filing import filed_visits
from monitor.visits.moving import HISTORY_PAGE
from protocol.language import Language


def _language_of(page: Path, planned: str | None) -> Language:
    """A page names its language by a code, so a language file is sought in plan and settings."""
    with page.open("rb") as file:
        found = re.search(rb'<html lang="([\w-]+)"', file.read(200))
    code = found[1].decode() if found else "en"
    for name in (planned, load_settings().language, code):
        with suppress(ValueError):
            if name and (language := Language(name)).code == code:
                return language
    return Language()


def refresh_pages(out: Path | None, patient: str, runs: Iterable[RunFolder]) -> None:
    """Take the reports of these runs, and the history. The correction itself is saved already."""
    planned = None
    with suppress(ValueError):
        plan = read_patient(out, patient).plan if out else None
        planned = plan.language if plan else None
    for run in (each for each in runs if each.report.is_file()):
        from monitor.report.run_page import write_report

        try:
            write_report(run, _language_of(run.report, planned))
        except (ValueError, OSError) as error:
            tell(f"Warning: {run.report} is out of date. {error}")
    if out is None or not (page := out / folder_name(patient) / HISTORY_PAGE).is_file():
        return
    from models.reference import load_reference
    from monitor.report.history_page import write_history
    from monitor.visits.history import read_history

    try:
        if filed_visits(out, patient)[0] or read_patient(out, patient).days:
            named = load_settings().reference
            history = read_history(out, patient, load_reference(named) if named else None)
            write_history(history, _language_of(page, planned), page)
        else:
            page.unlink()
    except (ValueError, OSError) as error:
        tell(f"Warning: {page} is out of date. {error}")
