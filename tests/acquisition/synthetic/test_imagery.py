import hashlib
from itertools import pairwise

import numpy as np
import pytest

from acquisition.synthetic.habits import habits_of
from acquisition.synthetic.lifelike import LifelikeBehaviour
from acquisition.synthetic.traits import Traits
from dsp.quality import SENSOR_IN_PLACE
from protocol.builtin import STANDARD
from tests.acquisition.synthetic.measures import FRONT, MEASURES, real_people, synthetic_trials
from tests.support.signals import of_type, run_pipeline, synthetic

pytestmark = pytest.mark.slow

SEEDS = range(10)


def mu_gains(imagery, seed, cues):
    """Return (n_hops, 2): left and right at the end of each hop."""
    rng = np.random.default_rng(seed)
    behaviour = LifelikeBehaviour(habits_of(Traits(seed, imagery=imagery), rng), rng)
    return np.array([behaviour.gains(cue).mu[:, -1] for cue in cues])


@pytest.fixture(scope="module")
def people():
    if not (found := real_people()):
        pytest.skip("the imagery recordings are not here")
    return found


def test_the_clear_patient_is_the_released_one():
    eeg = synthetic(130, STANDARD, seed=5, lesion="right", severity="minor")
    assert hashlib.sha256(eeg.tobytes()).hexdigest()[:16] == "9147700eb277ce0d"


@pytest.mark.xdist_group("imagery")
@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
def test_the_usual_real_person_lies_among_the_realistic_patients(people, measure):
    ours = [measure(synthetic_trials("realistic", seed)) for seed in SEEDS]
    assert min(ours) < np.median([measure(person) for person in people]) < max(ours)


@pytest.mark.xdist_group("imagery")
def test_some_realistic_patients_can_be_decoded_and_some_cannot():
    aucs = [synthetic_trials("realistic", seed).auc(FRONT) for seed in SEEDS]
    assert min(aucs) < 0.72  # what the benchmark's plain decoder asks for
    assert 0.8 < max(aucs) < synthetic_trials("clear", 0).auc(FRONT)


def test_realistic_attempts_vary_come_late_reach_both_sides_and_sometimes_lapse():
    cues = (["relax"] * 16 + ["imagine_right"] * 16) * 100
    gains = mu_gains("realistic", 1, cues) / mu_gains("realistic", 1, ["relax"] * len(cues))
    drops = 1 - gains.reshape(100, 32, 2)[:, 16:]
    opposite, same_side = drops[:, -1].T
    tried = opposite > 0.01
    assert 3 <= (~tried).sum() <= 35
    assert opposite[tried].std() > 0.25 * opposite[tried].mean()
    assert ((0.1 * opposite < same_side) & (same_side < opposite))[tried].all()
    assert len(set((drops[tried, :, 0] > 0.01).argmax(axis=1))) >= 3


@pytest.mark.parametrize("seed", range(4))
def test_with_eyes_only_mu_ignores_the_cues(seed):
    cues = [cue for cue in ("imagine_left", "rest", "imagine_right") for _ in range(16)] * 5
    idle = mu_gains("eyes-only", seed, [None] * len(cues))
    np.testing.assert_array_equal(mu_gains("eyes-only", seed, cues), idle)


@pytest.mark.parametrize("seed", range(4))
def test_with_eyes_only_the_eyes_give_the_cue_away(seed):
    trials = synthetic_trials("eyes-only", seed)
    assert trials.auc() > 0.9
    assert trials.alpha_ratio() > 2 if seed % 2 else trials.alpha_ratio() < 0.6
    lean = trials.log_power("O1", 8, 13) - trials.log_power("O2", 8, 13)
    assert lean[trials.left].mean() > lean[trials.right].mean() + 0.2
    gaze = trials.rightward_uv()
    assert gaze[trials.left].mean() < -20 and gaze[trials.right].mean() > 20
    ratio = trials.blinks_per_min(trials.hand) / trials.blinks_per_min(~trials.hand)
    assert ratio > 2 if seed >= 2 else ratio < 0.5


@pytest.mark.parametrize("imagery", ["realistic", "eyes-only"])
def test_each_seed_is_one_patient_of_its_own_with_every_sensor_in_place(imagery):
    signals = [synthetic(20, seed=seed, imagery=imagery) for seed in range(3)]
    np.testing.assert_array_equal(synthetic(10, seed=0, imagery=imagery), signals[0][:, :1280])
    assert not any(np.array_equal(a, b) for a, b in pairwise(signals))
    judged = [m for eeg in signals for m in of_type(run_pipeline(eeg, models=()), "quality")]
    assert {verdict for m in judged for verdict in m["channels"].values()} <= {
        *SENSOR_IN_PLACE,
        "settling",
    }
