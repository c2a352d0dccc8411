"""Who the synthetic patient is."""

from dataclasses import dataclass

LESION_DEPTH = {"none": 0.0, "minor": 0.5, "moderate": 1.0}


@dataclass(frozen=True)
class Traits:
    """``lesion`` is the hemisphere, left or right; it has no effect while severity is ``none``.

    ``imagery`` is how the patient answers a cue: ``clear``, ``realistic`` or ``eyes-only``.
    """

    seed: int = 0
    lesion: str = "left"
    severity: str = "none"
    imagery: str = "clear"


def traits_of(
    seed: int | None, lesion: str | None, severity: str | None, imagery: str | None
) -> Traits:
    """Fill in the user's options: a side alone means a moderate lesion."""
    severity = severity or ("moderate" if lesion else "none")
    return Traits(seed or 0, lesion or "left", severity, imagery or "clear")
