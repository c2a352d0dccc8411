"""Options that several commands share, and the checks of their values."""

import math
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.errors import UsageError
from protocol.cues import AssistMode, Sensitivity


def positive(value: float | None) -> float | None:
    """Refuse zero, negative numbers, NaN and infinity."""
    if value is not None and not 0 < value < 1e9:
        raise UsageError(f"{value:g} cannot be a duration or a rate. Give a number above zero.")
    return value


def parse_speed(text: str) -> float:
    """Interpret ``--speed``; ``max`` is infinite."""
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise UsageError(
            f"--speed cannot be '{text}'. Give a number from 0.01 up, such as 2, or max."
        )
    return speed


def field_names(flags: list[str] | None, known: list[str]) -> list[str]:
    """Interpret ``--remove``."""
    names = [flag.lstrip("-").replace("-", "_") for flag in flags or ()]
    if unknown := [name for name in names if name not in known]:
        choices = ", ".join(known).replace("_", "-")
        raise UsageError(f"--remove does not know '{unknown[0]}'. Give one of {choices}.")
    return names


Board = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The headset: emotiv, lsl, brainflow:NAME, or synthetic for a demonstration.",
    ),
]
PatientOrRun = Annotated[
    str,
    Argument(
        metavar="PATIENT|RUN_FOLDER",
        help="A patient's code, for the latest visit, or a run's folder.",
    ),
]
Anonymise = Annotated[
    bool,
    Option(
        "--anonymise",
        "--anonymize",
        help="Replace codes, shift dates, and leave out free text. The key stays behind.",
    ),
]
VisitNumber = Annotated[
    int | None,
    Option("--visit", min=1, metavar="N", help="That patient's visit, by its number in history."),
]
DataFolder = Annotated[
    Path | None, Option("--data", metavar="DIR", help="The data folder, in which a code is sought.")
]
BodySide = Annotated[
    Literal["left", "right", "both"] | None,
    Option(help="The affected side of the body, not the hemisphere: left for a weak left arm."),
]
Yes = Annotated[bool, Option("--yes", help="Do it without asking.")]
RECORDING_HELP = "A CSV, EDF, BDF, XDF, FIF, BrainVision or EEGLAB file, or a run's folder."
Patient = Annotated[
    str | None, Option(metavar="CODE", help="The patient's code, such as P017. Not a name.")
]
ProtocolName = Annotated[
    str | None,
    Option(
        "--protocol",
        metavar="NAME|FILE",
        help="What the patient is asked to do: standard (3 minutes), therapy, free, or a file.",
    ),
]
Models = Annotated[
    list[str] | None,
    Option(
        "--model",
        metavar="NAME|FILE",
        help="A model to run, in place of starter: a file, or starter:lstm, starter:som, "
        "starter:mlp-lm, starter:fft-cnn or starter:stats-cnn. Repeat it for several.",
    ),
]
Reference = Annotated[
    str | None,
    Option(
        metavar="built-in|FILE",
        help="The healthy people to compare with, from `monitor reference`. [default: built-in]",
    ),
]
Hand = Annotated[
    Literal["left", "right", "both"] | None,
    Option(help="Therapy: the affected hand. [default: both]"),
]
Trials = Annotated[
    int | None,
    Option(
        min=1,
        max=1000,
        metavar="N",
        help="Therapy: feedback trials, of which a third are rest. [default: 30]",
    ),
]
CalibrationTrials = Annotated[
    int | None,
    Option(min=15, max=300, metavar="N", help="Therapy: calibration trials. [default: 36]"),
]
SensitivityLevel = Annotated[
    Sensitivity | None,
    Option(
        show_choices=False,
        metavar="LEVEL",
        help="Therapy: strict, balanced or easy. Easier gives more movements, and more false ones. "
        "[default: strict]",
    ),
]
Assist = Annotated[
    AssistMode | None,
    Option(
        show_choices=False,
        metavar="WHEN",
        help="Therapy: move the hand without a trigger: off, missed (after a trial without one) "
        "or always. [default: off]",
    ),
]
TrialSeconds = Annotated[
    int | None, Option(min=3, max=20, metavar="S", help="Therapy: each trial. [default: 4]")
]
PauseSeconds = Annotated[
    int | None,
    Option(
        min=2,
        max=60,
        metavar="S",
        help="Therapy: after each feedback trial, for the device to open again. [default: 2, or 4 "
        "with --assist]",
    ),
]
BlockTrials = Annotated[
    int | None,
    Option(min=1, max=1000, metavar="N", help="Therapy: feedback trials in a block. [default: 15]"),
]
BreakSeconds = Annotated[
    int | None,
    Option(
        min=0,
        max=1800,
        metavar="S",
        help="Therapy: a break between blocks. Enter ends it sooner. [default: 0]",
    ),
]
DecoderRun = Annotated[
    str | None,
    Option(
        "--decoder",
        metavar="last|new|RUN",
        help="Therapy: skip calibration, and use this patient's earlier decoder. new calibrates.",
    ),
]
Device = Annotated[
    str | None,
    Option(
        metavar="serial:PORT|mqtt|off",
        help="The device to drive on a serial port, or mqtt for one that must report there.",
    ),
]
Bed = Annotated[
    str | None, Option(metavar="NAME", help="The name under which devices find this monitor.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The data folder, which holds the runs.")]
LanguageName = Annotated[
    str | None,
    Option("--language", metavar="en|id|FILE", help="English, Indonesian, or a language file."),
]
ScreenChoice = Annotated[
    Literal["terminal", "browser"] | None,
    Option(help="Where the patient sees the cues. [default: terminal]"),
]
Toward = Annotated[
    Literal["left", "right"] | None,
    Option(help="Move the browser's cues toward the side that the patient sees."),
]
Json = Annotated[
    bool, Option("--json", help="Print JSON for programs, in place of the screen for people.")
]
Report = Annotated[bool, Option(help="Write report.html at the end of a saved run.")]
Rate = Annotated[
    float | None,
    Option(
        metavar="HZ", callback=positive, help="The sampling rate, where it is missing or wrong."
    ),
]
Channels = Annotated[
    str | None,
    Option(
        metavar="epoc|cykit|A,B,...",
        help="Sites for unnamed columns, in order (- skips one) or as LABEL=SITE; or which "
        "sensors to use.",
    ),
]
Cues = Annotated[
    list[str] | None,
    Option(
        "--cues",
        metavar="CODE=CUE,...",
        help="What the recording's codes mean, such as T0=rest,T1=left,T2=right. Add :SECONDS "
        "for markers without a duration.",
    ),
]
Duration = Annotated[
    float | None, Option(metavar="S", callback=positive, help="Stop after this many seconds.")
]
Speed = Annotated[
    str | None,
    Option(metavar="X|max", help="Times real time, for simulations and recordings. [default: 1]"),
]
Seed = Annotated[
    int | None,
    Option(
        min=0, max=2**31, metavar="N", help="The same number gives the same result. [default: 0]"
    ),
]
Lesion = Annotated[
    Literal["left", "right"] | None, Option(help="Synthetic patient: the hemisphere of the lesion.")
]
Severity = Annotated[
    Literal["none", "minor", "moderate"] | None,
    Option(help="Synthetic patient: the size of the lesion."),
]
Imagery = Annotated[
    Literal["clear", "realistic", "eyes-only"] | None,
    Option(
        metavar="KIND",
        help="Synthetic patient: clear, realistic (as hard to decode as real people), or "
        "eyes-only (only the eyes follow the cues). [default: clear]",
    ),
]
Mqtt = Annotated[
    str | None,
    Option(
        metavar="WHERE", help="The broker: embedded, off, mqtt://HOST:PORT or mqtts://HOST:PORT."
    ),
]
Listen = Annotated[
    str | None,
    Option(
        metavar="ADDRESS:PORT", help="Where the embedded broker listens. [default: 127.0.0.1:1883]"
    ),
]
