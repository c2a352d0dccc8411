"""``monitor simulate``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.commands.run_flags import Reading
from monitor.errors import UsageError
from monitor.text import show


def simulate(
    recording: Annotated[
        Path | None,
        Argument(metavar="[FILE]", help="A recording to send in place of the synthetic patient."),
    ] = None,
    protocol: opt.ProtocolName = None,
    duration: opt.Duration = None,
    speed: opt.Speed = None,
    seed: opt.Seed = None,
    lesion: opt.Lesion = None,
    severity: opt.Severity = None,
    imagery: opt.Imagery = None,
    cohort: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Send nothing; write labelled recordings and their manifest to this new folder.",
        ),
    ] = None,
    people: Annotated[
        int,
        Option(
            min=1,
            max=999,
            metavar="N",
            help="The size of the cohort. With --severity it has two classes, else three.",
        ),
    ] = 30,
    *,
    reading: Reading,
) -> None:
    """Stand in for a headset, or write a synthetic cohort.

    It sends a stream like EmotivPRO's, for `monitor start --board emotiv` in another window.
    """
    from acquisition.formats import open_recording
    from acquisition.synthetic.traits import traits_of
    from monitor.simulation import make_cohort, send_signal
    from protocol.builtin import TherapyPlan
    from protocol.files import load_protocol

    cues = load_protocol(protocol or "standard", TherapyPlan(seed=seed or 0))
    pace = opt.parse_speed(speed or "1")
    if cohort is not None:
        if recording or lesion or severity == "none":
            raise UsageError(
                "A cohort has lesions on both sides. Leave out FILE, --lesion and --severity none."
            )
        show(make_cohort(cohort, people, severity, cues, duration, seed or 0, imagery or "clear"))
    elif recording is None:
        send_signal(traits_of(seed, lesion, severity, imagery), cues, duration, pace)
    else:
        opened = open_recording(recording, reading.options())
        send_signal(opened, cues, duration, pace)
