"""Questions for the therapist. Where nobody can answer, a doubt is a warning."""

import sys
from pathlib import Path

from monitor.errors import UsageError
from monitor.text import printable, tell


def is_attended() -> bool:
    """Tell whether a person can read a question and type an answer."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _agrees(question: str) -> bool:
    print(printable(f"{question} [y/N] "), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes", "ya")


def question(doubt: str, asked: str, cure: str, *, attended: bool = True) -> None:
    """Go on only if the therapist says yes, or with a warning if there is none."""
    if not (attended and is_attended()):
        tell(f"Warning: {doubt} {cure}")
    elif not _agrees(f"{doubt} {asked}"):
        raise UsageError(f"Nothing was done. {cure}")


def confirm(asked: str, *, yes: bool) -> None:
    """Go on only with a yes, for what cannot be undone."""
    if not yes and not is_attended():
        raise UsageError(f"{asked} Add --yes to do that.")
    if not yes and not _agrees(asked):
        raise UsageError("Nothing was done. Answer y to go ahead.")


def question_new_code(out: Path, patient: str, *, attended: bool = True, but: str = "") -> None:
    """Doubt a code that is new, and close to a known one other than ``but``."""
    from monitor.analysis.decoders import NOBODY
    from monitor.visits.patients import close_codes, is_known

    if patient in NOBODY or is_known(out, patient):
        return
    if close := [code for code in close_codes(out, patient) if code != but][-3:]:
        named = " or ".join(close)
        question(
            f"{patient} is a new code, and close to {named}.",
            "Is this a new patient?",
            f"If {named} was meant, give that code.",
            attended=attended,
        )
