"""A patient's trials, of this visit and earlier ones, and the decoder that they support now."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from models.intent.admission import (
    LOOKS,
    STILL_GOOD,
    Validation,
    Verdict,
    are_enough,
    judge,
)
from models.intent.decoder import Decoder
from models.intent.erd import erd_by_hand
from models.intent.fit import Fit
from models.intent.observer import Observation
from models.intent.reasons import SENSORS_LOST, TOO_FEW_TRIALS, with_advice
from models.intent.sites import can_tell_the_eyes
from models.intent.trials import Trial, pack
from protocol.cues import HANDS, Hand, TrialClass

MOST_TRIALS_PER_CLASS = 50
# A sensor that failed in more of the trials is left out, and otherwise those trials are.
_MOST_FAULTY_SHARE = 0.2
_GROWTH_BETWEEN_LOOKS = 1.2


class Learner:
    """``fit`` and ``verdict`` change only in ``refit``. A fit without hands must not trigger."""

    def __init__(self, channels: Sequence[str], earlier: Decoder | None) -> None:
        self.fit: Fit | None = None
        self.verdict = Verdict((), TOO_FEW_TRIALS, Validation(0))
        self._channels = list(channels)
        self._trials = list(earlier.trials) if earlier else []
        self._proven = tuple(earlier.hands) if earlier else ()
        self._visit = max((trial.visit for trial in self._trials), default=0) + 1
        self._looks = list(LOOKS)
        self._next_look_at = _GROWTH_BETWEEN_LOOKS * len(self._trials)
        self._n_seen = len(self._trials)

    def add(
        self, kind: TrialClass, position: int, seen: Observation, left_out: tuple[str, ...]
    ) -> None:
        """Keep a trial, in place of the oldest of its kind if there are many."""
        share = min(seen.share, 1.0)
        self._trials.append(Trial(kind, self._visit, position, share, left_out, pack(seen)))
        self._n_seen += 1
        alike = [trial for trial in self._trials if trial.kind == kind]
        if len(alike) > MOST_TRIALS_PER_CLASS:
            self._trials.remove(alike[0])

    def _usable(
        self, trials: list[Trial], left_out: Collection[str] = ()
    ) -> tuple[list[Trial], list[str]] | None:
        """Return the trials and the sites that go together, if enough of both are left."""
        faults = Counter(site for trial in trials for site in trial.left_out)
        limit = _MOST_FAULTY_SHARE * len(trials)
        sites = [site for site in self._channels if site not in left_out and faults[site] <= limit]
        trials = [trial for trial in trials if set(trial.left_out).isdisjoint(sites)]
        return (trials, sites) if are_enough(trials) and can_tell_the_eyes(sites) else None

    def refit(self, left_out: Collection[str], *, may_look: bool = True) -> None:
        """Learn from all trials, without these sensors. Hands are tested at a few looks only."""
        usable = self._usable(self._trials, left_out)
        self.fit = fit = Fit(usable[0], self._channels, usable[1]) if usable else None
        if fit is None:
            reason = SENSORS_LOST if self._proven else TOO_FEW_TRIALS
            self.verdict = Verdict((), reason, Validation(len(self._trials)))
            return
        is_due = may_look and self._n_seen >= self._next_look_at
        if is_due and self.may_yet_pass:
            self._next_look_at = _GROWTH_BETWEEN_LOOKS * self._n_seen
            self.verdict = judge(fit, self._looks.pop(0))
            self._proven = tuple(h for h in HANDS if h in (*self._proven, *self.verdict.hands))
        if self._proven:
            self.verdict = judge(fit, STILL_GOOD, self._proven)
        if self.verdict.reason is not None:
            lost = self._proven and left_out
            reason = SENSORS_LOST if lost else with_advice(self.verdict.reason, self._channels)
            self.verdict = Verdict((), reason, self.verdict.validation)

    @property
    def may_yet_pass(self) -> bool:
        """Whether a hand that has not passed will be tested again."""
        return bool(self._looks) and self._proven != HANDS

    def decoder(self) -> Decoder | None:
        """Return what a later visit can start from, if it may trigger."""
        if not self.verdict.hands:
            return None
        return Decoder(
            channels=self._channels,
            hands=list(self._proven),
            validation=self.verdict.validation,
            trials=list(self._trials),
        )

    def evidence_by_site(self) -> dict[str, float] | None:
        """Return each site's share of what tells trying from rest, if anything does."""
        p_value = self.verdict.validation.p_value
        if self.fit is None or p_value is None or p_value > LOOKS[0].p_value:
            return None
        n_sites = len(self.fit.sites)
        parts = self.fit.contrasts.by_feature.reshape(-1, n_sites, n_sites).sum(axis=(0, 2))
        parts = np.maximum(parts, 0)
        shares = (parts / (parts.sum() + 1e-24)).round(3).tolist()
        return dict(zip(self.fit.sites, shares, strict=True))

    def erd_today(self) -> dict[Hand, tuple[float, float]]:
        """Return each hand's change of 8-30 Hz power from rest, in percent, by hemisphere."""
        usable = self._usable([trial for trial in self._trials if trial.visit == self._visit])
        return erd_by_hand(usable[0], self._channels, usable[1]) if usable else {}
