"""Reading a user's protocol from TOML."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from protocol.builtin import FREE, STANDARD, TherapyPlan, therapy
from protocol.cues import Protocol, ProtocolError, Step
from protocol.records import RecordError
from protocol.toml import read_toml

_EXAMPLE = 'each step is three lines: [[step]], cue = "eyes_open", duration_s = 60'


class _ProtocolFile(Struct, forbid_unknown_fields=True):
    name: object = None  # a number or a date without quotes will do
    step: Annotated[tuple[Step, ...], Meta(description="written with two brackets, [[step]]")] = ()

    def __post_init__(self) -> None:
        if not self.step:
            raise ValueError("it has no steps")
        phases = [step.phase for step in self.step if step.phase]
        if "feedback" in phases and "calibration" in phases[phases.index("feedback") :]:
            raise ValueError("calibration trials must come before the first feedback trial")


def load_protocol(name: str, plan: TherapyPlan) -> Protocol:
    """Return the built-in protocol of this name, or the one in this file."""
    if name == "therapy":
        return therapy(plan)
    if name in (STANDARD.name, FREE.name):
        return STANDARD if name == STANDARD.name else FREE
    path = Path(name)
    if not path.is_file():
        raise ProtocolError(
            f"There is no protocol '{name}'. Use standard, therapy, free, or the path of a TOML "
            "file."
        )
    try:
        file = read_toml(path, _ProtocolFile)
    except RecordError as error:
        raise ProtocolError(
            f"{path} cannot be used as a protocol: {error}. Correct the file; {_EXAMPLE}."
        ) from error
    return Protocol.in_sequence(path.stem if file.name is None else str(file.name), file.step)
