"""``monitor start`` and ``monitor replay``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from monitor.commands import options as opt
from monitor.commands import run_flags as flags
from monitor.commands.asking import is_attended, question_new_code
from monitor.errors import UsageError
from monitor.text import tell

if TYPE_CHECKING:
    from acquisition.boards.base import BoardSettings
    from monitor.settings import Settings


def _board_settings(
    settings: "Settings",
    board: str | None,
    headset: flags.Headset,
    brainflow: flags.BrainFlow,
    synthetic: flags.Synthetic,
    *,
    seed_orders_trials: bool,
) -> "BoardSettings":
    from acquisition.boards.base import BoardSettings
    from acquisition.formats import ReadOptions
    from acquisition.synthetic.traits import traits_of

    if (board := board or settings.board) is None:
        raise UsageError(
            "Say which headset to use: --board emotiv, or --board synthetic to try the monitor."
        )
    stray_seed = synthetic.seed is not None and not seed_orders_trials
    traits_given = synthetic.lesion or synthetic.severity or synthetic.imagery
    if (synthetic.speed or traits_given or stray_seed) and board != "synthetic":
        raise UsageError(
            "--speed, --seed, --lesion, --severity and --imagery are for --board synthetic. "
            "Leave them out."
        )
    return BoardSettings(
        board=board,
        stream=headset.stream or settings.stream,
        lsl_network=headset.lsl_network or settings.lsl_network,
        rate=headset.rate,
        channels=ReadOptions.parse(headset.rate, headset.channels).channels,
        brainflow=brainflow.parameters(),
        cortex=settings.cortex(),
        traits=traits_of(synthetic.seed, synthetic.lesion, synthetic.severity, synthetic.imagery),
        speed=opt.parse_speed(synthetic.speed or "1"),
        share=headset.stream is not None,  # a setting is no decision about today's patient
    )


def start(
    visit: flags.Visit,
    therapy: flags.Therapy,
    lengths: flags.Lengths,
    results: flags.Results,
    devices: flags.Devices,
    login: flags.Login,
    headset: flags.Headset,
    brainflow: flags.BrainFlow,
    synthetic: flags.Synthetic,
    duration: opt.Duration = None,
) -> None:
    """Monitor a patient, and save the run.

    The sensors are checked first; then the screen tells the patient what to do. Space pauses,
    s stops all triggers, m marks a moment, v shows the patient's view, b opens it in a browser,
    and q ends the run. The screen names a therapy's own keys. A patient's plan fills in the flags
    that are left out.
    """
    from msgspec.structs import replace

    from acquisition.boards import expected_source
    from acquisition.store.patient import read_patient
    from monitor.analysis.choices import Choices
    from monitor.analysis.decoders import patient_code
    from monitor.commands import planning
    from monitor.destination import find_bed, find_broker, find_device
    from monitor.run.live import run_live
    from monitor.run.request import RunRequest, screen_for
    from monitor.settings import load_settings
    from monitor.visits.filing import Notice, dated_ahead
    from monitor.visits.side import side_of_patient

    settings, attended = load_settings(), not results.json
    out, code = settings.data_folder(results.out), visit.patient
    plan = None if code is None else read_patient(out, code).plan
    side = None if code is None else side_of_patient(out, code)
    # A question comes first, since a slip explains what else is amiss. A warning waits for a run.
    can_ask = attended and is_attended()
    if code is not None and can_ask:
        question_new_code(out, code)
    today = planning.for_today(
        plan, settings.protocol, vars(visit) | vars(therapy) | vars(lengths) | vars(devices)
    )
    is_therapy = today.protocol == "therapy"
    board = _board_settings(
        settings, today.board, headset, brainflow, synthetic, seed_orders_trials=is_therapy
    )
    source = expected_source(board.board)
    patient, translate = patient_code(code, source), settings.translation(today.language)
    if therapy.decoder:
        decoder = planning.asked_decoder(therapy.decoder, out, patient, source)
    else:
        decoder = planning.planned_decoder(today, out, patient, source)
    choices = Choices(
        protocol=today.protocol,
        models=tuple(results.model or settings.models),
        hand=today.hand,
        n_feedback=today.trials,
        n_calibration=therapy.calibration_trials if decoder else today.calibration_trials,
        sensitivity=today.sensitivity,
        assist=today.assist,
        pace=planning.pace_of(today),
        seed=synthetic.seed if is_therapy else None,
        decoder=decoder,
        reference=results.reference,
        site_reference=settings.reference,
    )
    if code is not None and not can_ask:
        question_new_code(out, code, attended=False)
    briefing: tuple[str, ...] = ()
    if plan is not None:
        from monitor.report import briefing as words

        shown = replace(today, decoder=today.decoder and ("last" if decoder else "new"))
        for line in (briefing := words.briefing(out, patient, shown, translate)):
            tell(line)
    if ahead := dated_ahead(out, patient):
        tell(f"Warning: {Notice('dated_ahead', ahead[-1].path).words(translate)}")
    request = RunRequest(
        decoder_home=choices.decoder.home if choices.decoder else None,
        afresh=therapy.afresh,
        patient=patient,
        language=translate,
        briefing=briefing,
        other_hand=planning.moves_other_hand(
            today, side, flagged=visit.hand is not None, attended=attended
        ),
        device=find_device(devices.device, today.device or settings.device),
        lsl_markers=devices.lsl_markers or (settings.lsl_markers and source == "live"),
        lsl_network=board.lsl_network,
        bed=find_bed(settings, devices.bed, source),
        broker=find_broker(settings, login.at(devices.mqtt, devices.listen), source),
        screen=screen_for(json=results.json),
        page=(today.screen or settings.screen) == "browser",
        toward=today.toward,
        body_side=side,
        out=out,
        report=results.report,
        board=board.board,
        settings=choices.on_record(duration_s=duration, rate=headset.rate),
        synthetic_patient=vars(board.traits) if board.board == "synthetic" else None,
    )
    run_live(request, board, choices)


def replay(
    recording: Annotated[
        Path, Argument(metavar="FILE|RUN_FOLDER|PATIENT", help=opt.RECORDING_HELP)
    ],
    playing: flags.Playing,
    reading: flags.Reading,
    therapy: flags.Therapy,
    results: flags.Results,
    devices: flags.Devices,
    login: flags.Login,
) -> None:
    """Play a recording through the monitor.

    The cues come from the recording. Nothing is saved without --out, or sent without --mqtt.
    """
    from acquisition.store.run_folder import RunFolder
    from monitor.analysis.choices import Choices
    from monitor.analysis.decoders import patient_code
    from monitor.analysis.recorded import open_replay
    from monitor.commands.planning import asked_decoder
    from monitor.destination import find_bed, find_broker, find_device
    from monitor.run.playback import run_replay
    from monitor.run.request import RunRequest, screen_for
    from monitor.settings import load_settings
    from monitor.visits.filing import find_visit
    from monitor.visits.patients import is_known
    from monitor.visits.side import side_at_visit, side_of_patient

    settings, speed, decoder = load_settings(), opt.parse_speed(playing.speed or "1"), None
    out = settings.data_folder(results.out)
    if playing.visit or (not recording.exists() and is_known(out, str(recording))):
        recording = find_visit(out, str(recording), playing.visit).path
    if therapy.decoder:
        owner = playing.patient
        if owner is None and recording.is_dir():
            owner = RunFolder(recording).read_description().patient
        decoder = asked_decoder(therapy.decoder, out, owner, "replay")
    choices = Choices(
        protocol=playing.protocol,
        models=tuple(results.model or ()),
        hand=playing.hand,
        n_feedback=therapy.trials,
        n_calibration=therapy.calibration_trials,
        sensitivity=therapy.sensitivity,
        assist=therapy.assist,
        seed=playing.seed,
        decoder=decoder,
        reference=results.reference,
        site_reference=settings.reference,
    )
    opened = open_replay(recording, choices, reading.options())
    patient = patient_code(playing.patient, "replay")
    if results.out:
        question_new_code(out, patient, attended=not results.json)
    body_side = side_of_patient(out, patient)
    if opened.origin is not None and playing.patient is None:
        run = RunFolder(recording if recording.is_dir() else recording.parent)
        body_side = side_at_visit(run, run.read_description().patient)
    request = RunRequest(
        decoder_home=choices.decoder.home if choices.decoder else None,
        afresh=therapy.afresh,
        patient=patient,
        language=settings.translation(playing.language),
        device=find_device(devices.device, None),
        lsl_markers=devices.lsl_markers,
        lsl_network=settings.lsl_network,
        bed=find_bed(settings, devices.bed, "replay"),
        broker=find_broker(settings, login.at(devices.mqtt, devices.listen), "replay", "off"),
        screen=screen_for(json=results.json),
        page=playing.screen == "browser",
        toward=playing.toward,
        body_side=body_side,
        out=results.out and results.out.absolute(),
        report=results.report,
        board="replay",
        settings=choices.on_record(file=recording.name),
    )
    run_replay(request, opened, speed)
