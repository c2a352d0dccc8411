"""Fitting off the hop, and what leaves first."""

from concurrent.futures import Future

from dsp.montage import EPOC
from dsp.samples import Samples
from monitor.messages.envelope import Timed
from monitor.messages.internal import LateFit, control_of
from monitor.pipeline.core import Analysis, Pipeline
from protocol.builtin import TherapyPlan, therapy
from tests.support.signals import as_published, of_type, results, run_pipeline, synthetic

PROTOCOL = therapy(TherapyPlan(n_calibration=18, n_feedback=3))
EEG = synthetic(PROTOCOL.duration_s, PROTOCOL)
HOPS = [Samples.of(EEG[:, at : at + 32]) for at in range(0, EEG.shape[1], 32)]
CALIBRATED_S = max(cue.end_s for cue in PROTOCOL.cues if cue.phase == "calibration")


class SlowWorker:
    """Takes seven hops over each fit."""

    left = None

    def submit(self, work):
        self.work, self.future, self.left = work, Future(), 7
        return self.future

    def tick(self):
        self.left = self.left and self.left - 1
        if self.left == 0 and not self.future.done():
            self.future.set_result(self.work())


def test_a_fit_counts_one_second_after_its_trials():
    assert (
        of_type(run_pipeline(EEG, PROTOCOL, models=()), "calibration")[0]["t"] == CALIBRATED_S + 1
    )


def test_a_late_fit_holds_up_no_hop_and_is_replayed_at_the_same_one():
    pipeline = Pipeline(Analysis(PROTOCOL, ()), 128, EPOC, worker := SlowWorker())
    live, controls = pipeline.begin(), []
    for hop in HOPS:
        worker.tick()
        if pipeline.fitting.is_late != pipeline.fitting.held:
            late = LateFit.ENDS if pipeline.fitting.held else LateFit.BEGINS
            controls.append((pipeline.t, control_of(f"monitor_{late}")))
            live += pipeline.control(late)
        live += pipeline.push(hop)
        pipeline.fitting.start()
    live = as_published([*live, *pipeline.finish(), pipeline.summary(EEG.shape[1])])
    assert of_type(live, "calibration")[0]["t"] == CALIBRATED_S + 1.75
    replayed = run_pipeline(EEG, PROTOCOL, models=(), controls=tuple(controls))
    assert results(replayed) == results(live)


def test_intent_is_handed_over_before_the_seconds_indices():
    pipeline, first, later = Pipeline(Analysis(PROTOCOL, ()), 128, EPOC), [], []
    for hop in HOPS:
        later += pipeline.push(hop, first.extend)
    kinds = [
        {each.message.kind for each in own if isinstance(each, Timed) and each.t % 1 == 0}
        for own in (first, later)
    ]
    assert ("intent" in kinds[0], "indices" in kinds[0]) == (True, False)
    assert ("intent" in kinds[1], "indices" in kinds[1]) == (False, True)
