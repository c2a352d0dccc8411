"""The commands. Each imports what it needs only when it runs."""

from collections.abc import Callable

from monitor.commands import bedside, checks, learning, simulation, visits, volunteers, ward

COMMANDS: list[Callable[..., None]] = [
    bedside.start,
    bedside.replay,
    visits.report,
    visits.history,
    visits.note,
    visits.export,
    ward.watch,
    checks.doctor,
    checks.inspect,
    simulation.simulate,
    volunteers.reference,
    learning.train,
    learning.evaluate,
]
SELECT_COMMANDS: list[Callable[..., None]] = [learning.channels, learning.features]
