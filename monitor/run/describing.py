"""Putting together a run's run.json."""

from datetime import datetime

from acquisition.boards.base import StreamInfo
from acquisition.store.description import Description, StoredModel
from models.runtime import Model
from monitor import __version__
from monitor.messages.envelope import Envelope
from monitor.pipeline.core import Analysis
from monitor.run.request import RunRequest
from protocol.origin import Origin


def _describe_models(models: tuple[Model, ...]) -> tuple[StoredModel, ...]:
    """Name each model's copy, by which the run replays alike whatever becomes of the original."""
    return tuple(
        StoredModel(
            name=model.name,
            file=f"model-{number}.onnx",
            method=model.card.method,
            labels=model.card.labels,
            evidence=model.card.evidence,
            n_people=model.card.n_people,
            validation=model.card.validation,
            notes=model.card.notes,
        )
        for number, model in enumerate(models, start=1)
    )


def describe(
    request: RunRequest,
    envelope: Envelope,
    analysis: Analysis,
    info: StreamInfo,
    origin: Origin | None,
    *,
    simulated: bool,
) -> Description:
    """Without an ``origin`` the signal is new to us, and so is this patient's, of today."""
    started = datetime.now().astimezone().isoformat(timespec="milliseconds")
    return Description(
        monitor_version=__version__,
        started=started,
        patient=request.patient,
        board=request.board,
        language=request.language.code,
        settings=request.settings,
        synthetic_patient=request.synthetic_patient,
        simulated=simulated,
        bed=envelope.bed,
        run=envelope.run,
        route=info.route,
        stream=info.stream,
        headset=info.headset,
        source=info.source,
        sfreq=info.sfreq,
        channels=info.channels,
        origin=origin
        or Origin(request.patient, "synthetic" if simulated else info.source, started),
        hands=analysis.hands,
        reused_decoder=analysis.decoder is not None,
        sensitivity=analysis.sensitivity,
        assist=analysis.assist,
        params_version=analysis.params.version,
        models=_describe_models(analysis.models),
        protocol=analysis.protocol,
        warnings=info.warnings,
    )
