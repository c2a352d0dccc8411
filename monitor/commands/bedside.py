"""``monitor start`` and ``monitor replay``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.errors import RunError, UsageError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.outputs.mqtt.settings import MqttSettings, Security
    from monitor.run.session import Session
    from protocol.language import Language


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _broker(
    config: "Config",
    given: tuple[str | None, str | None],
    security: "Security",
    source: str,
    default: str,
) -> "MqttSettings | None":
    """Only a live run goes to the site's broker without being told to."""
    from monitor.outputs.mqtt.settings import parse_mqtt

    mqtt, listen = given
    if source == "live":
        mqtt, listen = config.pick("mqtt", mqtt), config.pick("listen", listen)
    mqtt = mqtt or default
    if given[1] and mqtt != "embedded":
        raise UsageError(
            "--listen is for the embedded broker. Add --mqtt embedded, or leave it out."
        )
    own = mqtt == config.pick("mqtt", None, mqtt)
    return parse_mqtt(mqtt, listen, config.security(security, own_broker=own))


def _conclude(session: "Session", language: "Language", *, report: bool) -> None:
    """Say where the run is, and write its report."""
    from monitor.outputs.archive import NOT_SAVING

    if session.folder is None:
        return
    if session.warnings.get("disk") == NOT_SAVING:
        raise RunError(
            "The disk was full or failing, so only part of the run is saved in "
            f"{session.folder.path}. Free some space."
        )
    opt.tell(f"{language('Saved in')} {session.folder.path}")
    if report:
        from monitor.report.run_page import write_report

        opt.tell(f"{language('Report')}: {write_report(session.folder, language)}")


def start(
    board: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The headset: emotiv, lsl, brainflow:NAME, or synthetic for a demonstration.",
        ),
    ] = None,
    patient: opt.Patient = None,
    protocol: opt.ProtocolName = None,
    duration: opt.Duration = None,
    language: opt.LanguageName = None,
    hand: opt.Hand = None,
    trials: opt.Trials = None,
    calibration_trials: opt.CalibrationTrials = None,
    decoder: opt.DecoderRun = None,
    model: opt.Models = None,
    bed: opt.Bed = None,
    out: opt.Out = None,
    report: opt.Report = True,
    json: opt.Json = False,
    stream: Annotated[
        str | None, Option(metavar="NAME|ID", help="Which stream or headset, if there are several.")
    ] = None,
    lsl_network: Annotated[
        bool, Option("--lsl-network", help="Look for streams on other computers too.")
    ] = False,
    rate: opt.Rate = None,
    channels: opt.Channels = None,
    serial_port: Annotated[
        str | None, Option(metavar="PORT", help="BrainFlow: such as COM3.")
    ] = None,
    mac_address: Annotated[
        str | None, Option(metavar="ADDRESS", help="BrainFlow: for Bluetooth boards.")
    ] = None,
    ip_address: Annotated[
        str | None, Option(metavar="ADDRESS", help="BrainFlow: for network boards.")
    ] = None,
    ip_port: Annotated[
        int | None, Option(min=1, max=65535, metavar="PORT", help="BrainFlow: for network boards.")
    ] = None,
    board_file: Annotated[
        str | None, Option(metavar="FILE", help="BrainFlow: the file to play back.")
    ] = None,
    master_board: Annotated[
        str | None, Option(metavar="NAME", help="BrainFlow: the board that made it.")
    ] = None,
    speed: opt.Speed = None,
    seed: opt.Seed = None,
    lesion: opt.Lesion = None,
    severity: opt.Severity = None,
    mqtt: opt.Mqtt = None,
    listen: opt.Listen = None,
    mqtt_user: opt.MqttUser = None,
    mqtt_password_file: opt.MqttPasswordFile = None,
    mqtt_ca: opt.MqttCa = None,
    mqtt_cert: opt.MqttCert = None,
    mqtt_key: opt.MqttKey = None,
) -> None:
    """Monitor a patient, and save the run.

    The sensors are checked first; then the screen tells the patient what to do. Space pauses,
    s stops all triggers, v shows the patient's view, and q ends the run early.
    """
    from acquisition.boards import expected_source
    from acquisition.boards.base import BoardSettings
    from acquisition.live.process import Acquisition
    from acquisition.store.run_folder import folder_name
    from acquisition.synthetic.traits import traits_of
    from monitor.analysis.choices import (
        ANONYMOUS,
        Choices,
        find_decoder,
        plan_analysis,
        read_options,
    )
    from monitor.config import Config
    from monitor.messages import check_bed
    from monitor.outputs.mqtt.settings import Security
    from monitor.run.live import LivePlan, run_live
    from monitor.run.wiring import Destinations, open_session, stopping_on_signals
    from protocol.files import load_protocol
    from protocol.language import Language

    config = Config()
    if (board := config.pick("board", board)) is None:
        raise UsageError(
            "Say which headset to use: --board emotiv, or --board synthetic to try the monitor."
        )
    source, read = expected_source(board), read_options(rate, channels)
    protocol = config.pick("protocol", protocol, "standard")
    if board != "synthetic" and (
        speed or lesion or severity or (seed is not None and protocol != "therapy")
    ):
        raise UsageError(
            "--speed, --seed, --lesion and --severity are for --board synthetic. Leave them out."
        )
    settings = BoardSettings(
        board=board,
        stream=config.pick("stream", stream),
        lsl_network=config.pick("lsl_network", lsl_network or None, False),
        rate=read.rate,
        channels=read.channels,
        brainflow=_given(
            serial_port=serial_port,
            mac_address=mac_address,
            ip_address=ip_address,
            ip_port=ip_port,
            file=board_file,
            master_board=master_board,
        ),
        cortex=config.cortex(),
        patient=traits_of(seed, lesion, severity),
        speed=opt.parse_speed(speed or "1"),
    )
    folder, patient = (
        config.out(out),
        (ANONYMOUS if source == "live" else source) if patient is None else patient,
    )
    folder_name(patient)
    choices = Choices(
        models=tuple(config.pick("models", model, ())),
        therapy=_given(
            hand=hand,
            n_feedback=trials,
            n_calibration=calibration_trials,
            seed=seed if protocol == "therapy" else None,
        ),
        decoder=find_decoder(decoder, folder, patient) if decoder else None,
    )
    security = Security(mqtt_user, mqtt_password_file, mqtt_ca, mqtt_cert, mqtt_key)
    where = Destinations(
        bed=check_bed(
            config.pick("bed", bed, "bed1") if source == "live" or bed is not None else source
        ),
        mqtt=_broker(config, (mqtt, listen), security, source, "embedded"),
        json=json,
        language=Language(config.pick("language", language, "en")),
        patient=patient,
        real_time=settings.speed == 1,
    )
    facts = {
        "patient": patient,
        "board": board,
        "language": where.language.code,
        "settings": _given(duration_s=duration, rate=rate, **choices.therapy),
    }
    if board == "synthetic":
        facts["synthetic_patient"] = vars(settings.patient)
    analysis = plan_analysis(choices, load_protocol(protocol, choices.plan))
    check_contact = where.dashboard and where.real_time and sys.stdin.isatty()
    with stopping_on_signals() as stop, open_session(where, source, stop) as session:
        run_live(
            session,
            Acquisition(settings),
            LivePlan(choices, analysis, folder, facts, duration, check_contact),
        )
    _conclude(session, where.language, report=report)


def replay(
    recording: Annotated[
        Path, Argument(metavar="FILE|RUN_FOLDER", help="A CSV, EDF or BDF file, or a run's folder.")
    ],
    speed: opt.Speed = None,
    rate: opt.Rate = None,
    channels: opt.Channels = None,
    protocol: opt.ProtocolName = None,
    language: opt.LanguageName = None,
    hand: opt.Hand = None,
    trials: opt.Trials = None,
    calibration_trials: opt.CalibrationTrials = None,
    seed: opt.Seed = None,
    decoder: opt.DecoderRun = None,
    model: opt.Models = None,
    patient: opt.Patient = None,
    bed: opt.Bed = None,
    out: opt.Out = None,
    report: opt.Report = True,
    json: opt.Json = False,
    mqtt: opt.Mqtt = None,
    listen: opt.Listen = None,
    mqtt_user: opt.MqttUser = None,
    mqtt_password_file: opt.MqttPasswordFile = None,
    mqtt_ca: opt.MqttCa = None,
    mqtt_cert: opt.MqttCert = None,
    mqtt_key: opt.MqttKey = None,
) -> None:
    """Play a recording through the monitor.

    The cues come from the recording. Nothing is saved without --out, or sent without --mqtt.
    """
    from acquisition.store.run_folder import RunFolder, folder_name
    from monitor.analysis.choices import Choices, find_decoder, open_source
    from monitor.config import Config
    from monitor.messages import check_bed
    from monitor.outputs.mqtt.settings import Security
    from monitor.run.playback import run_replay
    from monitor.run.wiring import Destinations, open_session, stopping_on_signals
    from protocol.language import Language

    config, pace = Config(), opt.parse_speed(speed or "1")
    owner = patient or (
        RunFolder(recording).read_description()["patient"] if recording.is_dir() else None
    )
    choices = Choices(
        protocol=protocol,
        models=tuple(model or ()),
        therapy=_given(hand=hand, n_feedback=trials, n_calibration=calibration_trials, seed=seed),
        decoder=find_decoder(decoder, config.out(out), owner) if decoder else None,
    )
    source = open_source(recording, choices, rate, channels)
    patient = "replay" if patient is None else patient
    folder_name(patient)
    security = Security(mqtt_user, mqtt_password_file, mqtt_ca, mqtt_cert, mqtt_key)
    where = Destinations(
        bed=check_bed("replay" if bed is None else bed),
        mqtt=_broker(config, (mqtt, listen), security, "replay", "off"),
        json=json,
        language=Language(config.pick("language", language, "en")),
        patient=patient,
        real_time=False,
    )
    facts = {
        "patient": patient,
        "board": "replay",
        "language": where.language.code,
        "settings": {"file": recording.name, **choices.therapy},
    }
    with stopping_on_signals() as stop, open_session(where, "replay", stop) as session:
        run_replay(session, source, pace, out and out.absolute(), facts)
    for warning in source.recording.warnings:
        opt.tell(f"Warning: {warning}")
    _conclude(session, where.language, report=report)
