"""The arguments of ``analyse``, checked as the command line checks its flags."""

from collections.abc import Sequence
from numbers import Integral
from os import PathLike, fspath

from acquisition.store.patient import Plan
from monitor.analysis.choices import Choices
from monitor.analysis.decoders import NEW, find_decoder
from monitor.errors import UsageError
from monitor.settings import Settings
from protocol.records import RecordError, to_record


def choices_of(
    models: Sequence[str],
    reference: str | None,
    decoder: str | PathLike[str] | None,
    **flags: object,
) -> Choices:
    """``flags`` have the names and the ranges of a plan's."""
    plain = {name: int(own) if isinstance(own, Integral) else own for name, own in flags.items()}
    try:
        plan = to_record(plain | {"protocol": None}, Plan)
    except RecordError as error:
        raise UsageError(f"An argument cannot be used: {error}.") from error
    named, data = NEW if decoder is None else fspath(decoder), Settings().data_folder(None)
    return Choices(
        protocol=None if flags["protocol"] is None else str(flags["protocol"]),
        models=tuple(models),
        reference=reference,
        hand=plan.hand,
        n_feedback=plan.trials,
        n_calibration=plan.calibration_trials,
        sensitivity=plan.sensitivity,
        assist=plan.assist,
        decoder=None if named == NEW else find_decoder(named, data, None, "replay"),
    )
