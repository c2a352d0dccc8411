"""``monitor doctor --self-test``: a short run through every real part on this computer."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from monitor.doctor import Finding, check_libraries, try_check
from monitor.errors import UsageError
from monitor.self_test.bedside import check_display, check_page
from monitor.self_test.bug_report import about_this_computer, without_places
from monitor.self_test.trial_run import trial_run
from monitor.signals import stopping_on_signals
from protocol.language import Language


def run_self_test(data_folder: Path, language: Language, *, attended: bool) -> list[Finding]:
    """Return findings that name no person, place or secret. The test leaves nothing behind."""
    existing = next(path for path in (data_folder, *data_folder.parents) if path.exists())
    try:
        scratch = tempfile.TemporaryDirectory(
            prefix=".self-test-", dir=existing, ignore_cleanup_errors=True
        )
    except OSError as error:
        raise UsageError(
            f"{data_folder} cannot be written: {error.strerror}. Choose another --out."
        ) from error
    with stopping_on_signals() as stop, scratch, ThreadPoolExecutor(1) as pool:
        run = pool.submit(trial_run, Path(scratch.name), stop)
        bedside = [
            *check_page(language, stop, attended=attended),
            try_check("Display", check_display),
        ]
        findings = [
            *about_this_computer(),
            try_check("Libraries", check_libraries),
            *run.result(),
            *bedside,
        ]
        if stop.is_set():
            raise KeyboardInterrupt
    return without_places(findings, Path(scratch.name), existing)
