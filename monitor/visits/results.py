"""Reading a run's results back; those of a killed run are worked out again from its signal."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from msgspec.structs import astuple, replace

from acquisition.formats import ReadOptions
from acquisition.store.run_folder import RunFolder
from dsp.units import HOP_S
from models.intent.admission import Admission
from models.intent.estimator import Decision
from models.intent.store import HeldOutScores
from models.methods.base import MIN_CLEAN_S
from monitor.analysis.choices import Choices
from monitor.analysis.endings import stored_summary
from monitor.analysis.recorded import is_fitted_otherwise, measured_again, open_replay
from monitor.messages.envelope import Timed, decode
from monitor.messages.public import Calibration, Intent, Summary
from monitor.pipeline.decoding import Decided
from monitor.visits.comparison import is_by_site
from monitor.visits.placing import with_band_asymmetry
from monitor.visits.trials import with_outcomes
from monitor.words import CUE_GROUPS
from protocol.cues import AT_REST


@dataclass(frozen=True)
class Ending:
    """A run's summary. ``rebuilt``: it had none, so its signal was analysed again.

    ``remeasured``: it is from before the slowing was measured, so its indices were worked out anew.
    """

    length_s: float
    summary: Summary
    rebuilt: bool
    remeasured: bool = False


def _without_unsent(summary: Summary) -> Summary:
    """A killed run may have published a movement, and died before it could note that."""
    if summary.therapy is None:
        return summary
    trials = [
        replace(t, published=t.published or None, assist_published=t.assist_published or None)
        for t in summary.therapy.trials
    ]
    return replace(summary, therapy=replace(summary.therapy, trials=trials))


def _decided(folder: RunFolder) -> Decided:
    decided = Decided({}, {})
    lines = folder.result_lines() if folder.results.is_file() else ()
    for t, message in filter(None, map(decode, lines)):
        hop = round(t / HOP_S)
        if isinstance(message, Intent):
            scores = np.array(astuple(message.probabilities)) if message.probabilities else None
            decided.decisions[hop] = Decision(scores, message.reason)
        elif isinstance(message, Calibration):
            tested = HeldOutScores(message.n_trials, message.accuracy, message.p_value)
            decided.admissions[hop] = Admission(tuple(message.hands), message.reason, tested)
    return decided


class StoredResults:
    """The messages of a run, and its ending."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        stored = stored_summary(folder)
        self._ending = Ending(*stored, rebuilt=False) if stored else None

    def messages(self) -> Iterator[Timed]:
        """Yield every message that can be read."""
        if self._ending is not None and not self._ending.rebuilt:
            yield from filter(None, map(decode, self._folder.result_lines()))
            return
        replay = open_replay(self._folder.path, Choices(), ReadOptions())
        if is_fitted_otherwise(self._folder.read_description(), replay.analysis):
            analysis = dataclasses.replace(replay.analysis, settled=_decided(self._folder))
            replay = dataclasses.replace(replay, analysis=analysis)
        for each in replay.messages():
            if isinstance(each.message, Summary):
                self._ending = Ending(each.t, _without_unsent(each.message), rebuilt=True)
            yield each

    def ending(self) -> Ending:
        """Return the ending. That is quick, unless the run was killed and is yet to be read."""
        if self._ending is None:
            for _ in self.messages():
                pass
        assert self._ending is not None
        summary = self._ending.summary
        if summary.therapy and any(trial.outcome is None for trial in summary.therapy.trials):
            judged = replace(summary, therapy=with_outcomes(summary.therapy, self.messages()))
            self._ending = Ending(self._ending.length_s, judged, rebuilt=False)
        return self._ending

    def current_ending(self) -> Ending:
        """Return the ending with today's indices; with the stored ones if the signal is gone."""
        stored = with_band_asymmetry(self.ending().summary)
        ending = dataclasses.replace(self.ending(), summary=stored)
        if all(map(is_by_site, stored.spectra.values())) or not (new := self._again(stored)):
            return ending
        summary = replace(
            stored,
            indices=new.indices,
            spectra=new.spectra,
            quality=new.quality,
            reference=new.reference,
        )
        return Ending(ending.length_s, summary, ending.rebuilt, remeasured=True)

    def comparable_ending(self) -> Ending:
        """Return the same with the rest trials measured together, which older runs did not do."""
        ending = self.current_ending()
        stored = ending.summary
        is_due = "rest" in stored.indices and AT_REST not in stored.indices
        if not is_due or not (new := self._again(stored)) or AT_REST not in new.indices:
            return ending
        summary = replace(
            stored,
            indices=stored.indices | {AT_REST: new.indices[AT_REST]},
            spectra=new.spectra | stored.spectra,
        )
        return Ending(ending.length_s, summary, ending.rebuilt, remeasured=True)

    def _again(self, stored: Summary) -> Summary | None:
        try:
            new = measured_again(self._folder)
        except (ValueError, OSError):
            return None
        return new if new.n_samples >= stored.n_samples else None


def measured_cues(summary: Summary) -> list[str]:
    """Choose what to speak of: each eye state with enough clean signal, else the whole run."""
    enough = [
        cue
        for cue in CUE_GROUPS
        if cue in summary.spectra and summary.indices[cue].clean_s >= MIN_CLEAN_S
    ]
    return [cue for cue in enough if cue != "all"] or enough
