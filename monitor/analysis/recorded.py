"""A recording with the analysis to run on it, and running that without a clock."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from acquisition.formats import ReadOptions, Recording, open_recording
from acquisition.formats.cues.sources import overruled_by
from acquisition.formats.recording import warn_once
from acquisition.formats.run import as_seen_live, events_of
from acquisition.store.description import Description
from acquisition.store.run_folder import RunFolder
from dsp.samples import Samples
from models.errors import ModelError
from models.intent.admission import Admission
from models.intent.reasons import NOT_KEPT
from models.intent.store import FirstDecoder, HeldOutScores
from models.reference import BUILT_IN, Reference, built_in, read_reference
from models.runtime import Model
from monitor.analysis.choices import (
    Choices,
    check_channels,
    check_sensitivity,
    named_protocol,
    plan_analysis,
)
from monitor.analysis.decoders import load_decoder
from monitor.analysis.endings import last_calibration
from monitor.analysis.kept import read_kept
from monitor.messages.envelope import Timed
from monitor.messages.internal import Control, Level, control_of
from monitor.messages.public import Summary
from monitor.pipeline.core import Analysis, Pipeline
from protocol.cues import TRIAL_CLASSES, Protocol
from protocol.origin import Origin
from protocol.trials import as_therapy, narrowed, uncued_baseline


@dataclass(frozen=True)
class Replay:
    """``blocks`` yields the samples as the pipeline is to see them. Only a run has an origin."""

    recording: Recording
    analysis: Analysis
    blocks: Callable[[], Iterator[Samples]]
    origin: Origin | None = None

    def by_hop(self, pipeline: Pipeline) -> Iterator[Samples]:
        """Yield slices that each end with a hop or a block, until the protocol has ended.

        The rest of a run is yielded too: its live summary counted those samples.
        """
        count = 0
        for block in self.blocks():
            start = 0
            while start < len(block):
                if pipeline.conductor.finished and self.recording.format != "run":
                    return
                piece = block[start : start + pipeline.next_end - count]
                start += len(piece)
                count += len(piece)
                yield piece

    def messages(self) -> Iterator[Timed]:
        """Yield every message but the status, as fast as they are asked for."""
        pipeline = Pipeline(self.analysis, self.recording.sfreq, self.recording.channels)
        count = 0
        yield from (each for each in pipeline.begin() if isinstance(each, Timed))
        for samples in self.by_hop(pipeline):
            count += len(samples)
            yield from (each for each in pipeline.push(samples) if isinstance(each, Timed))
        yield from (each for each in pipeline.finish() if isinstance(each, Timed))
        yield pipeline.summary(count, warnings=tuple(self.recording.warnings))


def _protocol_for(recording: Recording, choices: Choices) -> Protocol:
    """Choose the cues, and add to the recording's warnings what that choice leaves out."""
    if choices.protocol is None:
        return recording.protocol
    if choices.protocol == "therapy" and (own := as_therapy(recording.protocol, choices.plan)):
        absent = [name for name in TRIAL_CLASSES if all(cue.name != name for cue in own.cues)]
        if absent and not choices.decoder:
            warn_once(
                recording.warnings,
                f"The recording's own cues are the trials. It has no {' or '.join(absent)} cue, "
                "so no decoder can be calibrated on it.",
            )
        return narrowed(own, choices.plan, choices.n_feedback)
    schedule = named_protocol(choices.protocol, choices)
    if schedule.cues and (names := overruled_by(recording, schedule)):
        recording.warnings.insert(  # first, since a small screen shows only a few
            0,
            f"The schedule of --protocol was laid over the recording's own cues, {names}, so its "
            "cues may not be what the person did. To use their own, leave --protocol out, or give "
            "their meaning with --cues.",
        )
    return schedule


def _settled(folder: RunFolder, run: Description) -> FirstDecoder | Admission | None:
    """Return what came of a run by the first method. Today's would decide otherwise."""
    is_first = run.format_version == 1
    if folder.decoder.is_file() and (is_first or not run.reused_decoder):
        try:
            decoder = load_decoder(folder.decoder).decoder
        except ModelError:
            if is_first:
                raise
            return None  # a later run is calibrated again, and so can do without the file
        if isinstance(decoder, FirstDecoder):
            return decoder
    if not is_first:
        return None
    stored = last_calibration(folder)
    if stored is None or stored.reason is None:
        return Admission((), NOT_KEPT, HeldOutScores(0))
    return Admission(
        (), stored.reason, HeldOutScores(stored.n_trials, stored.accuracy, stored.p_value)
    )


def is_fitted_otherwise(run: Description, analysis: Analysis) -> bool:
    """Tell whether a replay would fit the run's decoder by other rules than the run did."""
    is_fixed = analysis.settled is not None or isinstance(analysis.decoder, FirstDecoder)
    return (
        run.protocol.has_trials and not is_fixed and run.params_version != analysis.params.version
    )


def _controls(folder: RunFolder) -> tuple[tuple[float, Control], ...]:
    # What has a duration is a cue, whatever its name.
    found = ((e.onset, control_of(e.trial_type)) for e in events_of(folder) if not e.duration)
    return tuple((onset, control) for onset, control in found if control)


def _own_protocol(run: Description, recording: Recording) -> Protocol:
    """A run without cues of its own may have been given some in its events file since."""
    return run.protocol if run.protocol.cues else recording.protocol


def reference_of(folder: RunFolder) -> Reference:
    """Return a run's own copy, or the built-in one where it kept none.

    A version 2 copy of the built-in one is of the same people, and lacks what today's has.
    """
    own = read_reference(folder.reference) if folder.reference.exists() else built_in()
    return built_in() if (own.name, own.format_version) == (BUILT_IN, 2) else own


def readable_reference(folder: RunFolder) -> Reference:
    """Return the same, or the built-in one in place of a damaged copy. Its name tells which."""
    try:
        return reference_of(folder)
    except ModelError:
        return built_in()


def measured_again(folder: RunFolder, models: tuple[Model, ...] = ()) -> Summary:
    """Return the summary of a run's signal under its own cues, without its therapy."""
    run, recording = folder.read_description(), open_recording(folder.path)
    analysis = Analysis(
        _own_protocol(run, recording),
        models=models,
        controls=_controls(folder),
        settled=Admission((), NOT_KEPT, HeldOutScores(0)),
        reference=reference_of(folder),
    )
    replay = Replay(recording, analysis, lambda: as_seen_live(recording, folder))
    return next(each for _, each in replay.messages() if isinstance(each, Summary))


def _as_it_ran(
    folder: RunFolder, recording: Recording, choices: Choices, *, recoded: bool
) -> Analysis:
    """Take the run's own protocol, keys, models, decoder and reference, unless others are named."""
    run = folder.read_description()
    choices = replace(choices, site_reference=None)
    if choices.protocol not in (None, run.protocol.name) or choices.changes_trials or recoded:
        analysis = plan_analysis(choices, _protocol_for(recording, choices))
    else:
        controls, protocol = _controls(folder), _own_protocol(run, recording)
        analysis = replace(plan_analysis(choices, protocol), controls=controls, hands=run.hands)
        analysis = replace(analysis, assist=choices.assist or run.assist)
        if run.reused_decoder and not choices.decoder:
            start = folder.starting_decoder if folder.starting_decoder.is_file() else folder.decoder
            analysis = replace(analysis, decoder=load_decoder(start).decoder)
        if protocol.has_trials and not choices.decoder:
            analysis = replace(analysis, settled=_settled(folder, run))
        if folder.starting_trials.is_file() and not choices.decoder:
            analysis = replace(analysis, kept=read_kept(folder.starting_trials))
        if is_fitted_otherwise(run, analysis) and not choices.decoder:
            warn_once(
                recording.warnings,
                "This run's decoder was fitted by other rules than today's, so the triggers of "
                "this replay may differ from those that it sent. Its report shows those.",
            )
    check_sensitivity(choices, analysis.settled or analysis.decoder)
    if choices.sensitivity:
        kept = (each for each in analysis.controls if not isinstance(each[1], Level))
        analysis = replace(analysis, controls=tuple(kept))
    analysis = replace(analysis, sensitivity=choices.sensitivity or run.sensitivity)
    if choices.reference is None:
        analysis = replace(analysis, reference=reference_of(folder))
    if choices.models:
        return analysis
    own = (Model(str(folder.path / Path(model.file).name), model.name) for model in run.models)
    return replace(analysis, models=tuple(own))


def open_replay(path: Path, choices: Choices, options: ReadOptions) -> Replay:
    """Open a file or run folder, and refuse what cannot work."""
    return replay_of(open_recording(path, options), choices, recoded=bool(options.codes.given))


def replay_of(recording: Recording, choices: Choices, *, recoded: bool = False) -> Replay:
    """``recoded``: the user gave the markers a meaning, so a run's own protocol no longer holds."""
    if recording.format == "run":
        path = recording.path
        folder = RunFolder(path if path.is_dir() else path.parent)
        analysis = _as_it_ran(folder, recording, choices, recoded=recoded)
        origin = folder.read_description().signal_origin
        replay = Replay(recording, analysis, lambda: as_seen_live(recording, folder), origin)
    else:
        analysis = plan_analysis(choices, _protocol_for(recording, choices))
        replay = Replay(recording, analysis, recording.blocks)
    check_channels(analysis, choices, recording.channels)
    if uncued_baseline(analysis.protocol) and analysis.protocol.duration_s is None:
        warn_once(
            recording.warnings,
            "No cue marks rest or open eyes, so ERD can only be set against time without a cue.",
        )
    return replay
