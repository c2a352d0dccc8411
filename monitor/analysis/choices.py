"""From the user's choices to an analysis, refusing what cannot work before anything is recorded."""

from dataclasses import asdict, dataclass, field

from acquisition.store.description import RunSettings
from dsp.montage import Montage, analysis_channels, epoc_or_all
from models.errors import ModelError
from models.intent.store import FirstDecoder
from models.reference import BUILT_IN, load_reference
from models.runtime import STARTER, Model
from monitor.analysis.decoders import ReusedDecoder
from monitor.errors import UsageError
from monitor.pipeline.core import Analysis
from protocol.builtin import TherapyPlan
from protocol.cues import HANDS, AssistMode, Protocol, Sensitivity
from protocol.files import load_protocol
from protocol.trials import narrowed

# An assist comes as its trial ends, so the device needs all of the pause.
_ASSISTED_PAUSE_S = 4.0
_PACE_FLAGS = "--trial-seconds, --pause-seconds, --block-trials and --break-seconds"


@dataclass(frozen=True)
class Pace:
    """The lengths in the built-in therapy protocol, under the names of ``TherapyPlan``."""

    trial_s: float | None = None
    pause_s: float | None = None
    block_trials: int | None = None
    break_s: float | None = None


@dataclass(frozen=True)
class Choices:
    """What the user asked for; None wherever she did not.

    ``site_reference`` is that of the settings, which a run's own copy overrules.
    """

    protocol: str | None = None
    models: tuple[str, ...] = ()
    hand: str | None = None
    n_feedback: int | None = None
    n_calibration: int | None = None
    seed: int | None = None
    decoder: ReusedDecoder | None = None
    sensitivity: Sensitivity | None = None
    reference: str | None = None
    site_reference: str | None = None
    assist: AssistMode | None = None
    pace: Pace = field(default_factory=Pace)

    @property
    def changes_trials(self) -> bool:
        """Whether any option of the therapy protocol was given."""
        options = (self.hand, self.n_feedback, self.n_calibration, self.seed)
        return any(option is not None for option in options)

    @property
    def plan(self) -> TherapyPlan:
        """The options of the therapy protocol; a stored decoder needs no calibration."""
        usual = TherapyPlan()
        lengths = {name: value for name, value in asdict(self.pace).items() if value is not None}
        if self.assist not in (None, "off"):
            lengths.setdefault("pause_s", _ASSISTED_PAUSE_S)
        return TherapyPlan(
            hand=self.hand or usual.hand,
            n_calibration=0 if self.decoder else self.n_calibration or usual.n_calibration,
            n_feedback=self.n_feedback or usual.n_feedback,
            seed=self.seed or usual.seed,
            **lengths,
        )

    def on_record(
        self, duration_s: float | None = None, rate: float | None = None, file: str | None = None
    ) -> RunSettings:
        """Return the options as run.json keeps them."""
        return RunSettings(
            duration_s, rate, file, self.hand, self.n_feedback, self.n_calibration, self.seed
        )


def _load_models(names: tuple[str, ...], protocol: Protocol) -> tuple[Model, ...]:
    models = tuple(Model(name) for name in dict.fromkeys(names or (STARTER,)))
    for number, model in enumerate(models):
        model.check_protocol(protocol)
        if any(model.name == other.name for other in models[:number]):
            raise ModelError(f"Two models are both named {model.name}. Rename one of the files.")
    return models


def named_protocol(name: str, choices: Choices) -> Protocol:
    """Load a protocol. A file's trials obey the options too, or the options are refused."""
    protocol = load_protocol(name, choices.plan)
    if name != "therapy" and choices.pace != Pace():
        raise UsageError(f"{_PACE_FLAGS} need --protocol therapy. Add it, or leave them out.")
    if name == "therapy" or not protocol.has_trials:
        return protocol
    if choices.n_calibration not in (None, count := protocol.count("calibration")):
        raise UsageError(
            f"{name} sets its own {count} calibration trials. Leave --calibration-trials out."
        )
    protocol = narrowed(protocol, choices.plan, choices.n_feedback)
    if choices.n_feedback not in (None, count := protocol.count("feedback")):
        raise UsageError(f"{name} has only {count} such feedback trials. Lower --trials.")
    practised = (cue.name for cue in protocol.cues if cue.phase == "feedback")
    if choices.hand in HANDS and f"imagine_{choices.hand}" not in practised:
        raise UsageError(f"{name} has no feedback trial for that hand. Correct --hand.")
    return protocol


def heeds(decoder: object, sensitivity: Sensitivity | None) -> bool:
    """Tell whether it would. One of format 1 or 2 has a fixed threshold."""
    return not isinstance(decoder, FirstDecoder) or sensitivity in (None, "strict")


def check_sensitivity(choices: Choices, decoder: object) -> None:
    """Refuse a level that this decoder would not heed."""
    if not heeds(decoder, choices.sensitivity):
        raise UsageError(
            "That decoder is of an older kind, whose threshold is fixed. Leave --sensitivity out, "
            "or calibrate anew."
        )


def plan_analysis(choices: Choices, protocol: Protocol) -> Analysis:
    """Load the models, the decoder and the healthy reference."""
    if (choices.decoder or choices.changes_trials) and not protocol.has_trials:
        raise UsageError(
            "--hand, --trials, --calibration-trials and --decoder need --protocol therapy. Add it."
        )
    if choices.sensitivity and not protocol.has_trials:
        raise UsageError("--sensitivity needs --protocol therapy. Add it.")
    if choices.assist not in (None, "off") and not protocol.has_trials:
        raise UsageError("--assist needs --protocol therapy. Add it.")
    check_sensitivity(choices, choices.decoder.decoder if choices.decoder else None)
    return Analysis(
        protocol=protocol,
        models=_load_models(choices.models, protocol),
        decoder=choices.decoder.decoder if choices.decoder else None,
        hands=tuple(hand for hand in HANDS if choices.hand in (None, "both", hand)),
        sensitivity=choices.sensitivity or "strict",
        assist=choices.assist or "off",
        reference=load_reference(choices.reference or choices.site_reference),
    )


def check_channels(analysis: Analysis, choices: Choices, channels: tuple[str, ...]) -> None:
    """Refuse channels that cannot serve. Only a model that nobody asked for may lack its own."""
    montage = Montage(analysis_channels(channels))
    for model in analysis.models if choices.models else ():
        if lack := model.lacks(channels):
            raise ModelError(
                f"The model {model.name} {lack}. Use a model trained on these channels."
            )
    reference = analysis.reference
    if reference.name != BUILT_IN and not reference.applies_to(montage.channels):
        raise ModelError(
            f"The healthy reference {reference.name} was made with other channels. Give one of "
            f"this headset, or --reference {BUILT_IN}."
        )
    usable = epoc_or_all(channels) if isinstance(analysis.decoder, FirstDecoder) else channels
    if analysis.decoder and not set(analysis.decoder.channels) <= set(usable):
        raise ModelError(
            "The decoder was made with other channels. Leave --decoder out to calibrate."
        )
