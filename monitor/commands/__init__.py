"""The commands. Each imports what it needs only when it runs."""

from collections.abc import Callable

from monitor.commands import (
    bedside,
    checks,
    corrections,
    devices,
    learning,
    patients,
    simulation,
    study,
    visits,
    volunteers,
    ward,
)

COMMANDS: list[Callable[..., None]] = [
    bedside.start,
    bedside.replay,
    visits.report,
    visits.history,
    corrections.note,
    visits.export,
    ward.watch,
    checks.doctor,
    checks.inspect,
    simulation.simulate,
    volunteers.reference,
    study.study,
    learning.train,
    learning.evaluate,
]
_DEVICE: dict[str, Callable[..., None]] = {"test": devices.try_device}
# Each with its help, and its commands by name.
GROUPS: dict[str, tuple[str, dict[str, Callable[..., None]]]] = {
    "patient": (
        "List patients, plan their visits, and correct their codes.",
        {
            "list": patients.list_patients,
            "show": patients.show_patient,
            "set": patients.set_plan,
            "rename": patients.rename,
            "delete": patients.delete,
        },
    ),
    "visit": (
        "Move a visit to another patient, discard it, or restore it.",
        {"move": corrections.move, "discard": corrections.discard, "restore": corrections.restore},
    ),
    "device": ("Try a stimulator or a robot.", _DEVICE),
    "select": (
        "Find the channels or features that matter.",
        {"channels": learning.channels, "features": learning.features},
    ),
}
