"""``monitor simulate``."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.errors import UsageError

if TYPE_CHECKING:
    from dsp.samples import Samples

_COHORT_S, _LONGEST_COHORT_S = 180, 7200


def _first(blocks: Iterable["Samples"], n_samples: float) -> Iterator["Samples"]:
    for block in blocks:
        if n_samples <= 0:
            return
        yield block[: int(min(n_samples, len(block)))]
        n_samples -= len(block)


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
    rate: opt.Rate = None,
    channels: opt.Channels = None,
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
) -> None:
    """Stand in for a headset, or write a synthetic cohort.

    It sends a stream like EmotivPRO's, for `monitor start --board emotiv` in another window.
    """
    from acquisition.formats import open_recording
    from acquisition.synthetic.cohort import LABEL_OF_SEVERITY, perform, write_cohort
    from acquisition.synthetic.outlet import EmotivOutlet
    from acquisition.synthetic.traits import traits_of
    from dsp.montage import EPOC
    from dsp.units import SFREQ
    from monitor.analysis.choices import read_options
    from monitor.progress import track
    from protocol.builtin import TherapyPlan
    from protocol.files import load_protocol

    cues, pace = (
        load_protocol(protocol or "standard", TherapyPlan(seed=seed or 0)),
        opt.parse_speed(speed or "1"),
    )
    if cohort is not None:
        length_s = duration or cues.duration_s or _COHORT_S
        if recording or lesion or severity == "none" or not 1 <= length_s <= _LONGEST_COHORT_S:
            raise UsageError(
                f"A cohort has lesions on both sides and lasts 1 to {_LONGEST_COHORT_S} s. Leave "
                "out FILE, --lesion and --severity none, and check --duration."
            )
        severities = ["none", severity] if severity else list(LABEL_OF_SEVERITY)
        list(
            track(
                write_cohort(cohort, people, severities, cues, length_s, seed or 0),
                "Simulating",
                people,
            )
        )
        opt.show(cohort / "manifest.csv")
        return
    sfreq: float = SFREQ
    if recording is None:
        outlet, blocks = (
            EmotivOutlet(EPOC, sfreq, "synthetic"),
            perform(traits_of(seed, lesion, severity), cues),
        )
    else:
        opened = open_recording(recording, read_options(rate, channels))
        sfreq, blocks = opened.sfreq, opened.blocks()
        outlet = EmotivOutlet(opened.channels, sfreq, "synthetic" if opened.simulated else "replay")
    opt.tell(
        f"Ready as {outlet.source_id}. In another window: monitor start --board emotiv. Ctrl-C "
        "stops this."
    )
    with suppress(KeyboardInterrupt):
        outlet.wait_for_listener()
        # An LSL inlet holds six minutes; beyond this speed it could overflow.
        count = outlet.play(
            _first(blocks, round(duration * sfreq) if duration else float("inf")), min(pace, 100)
        )
        opt.tell(f"Sent {count} samples.")
