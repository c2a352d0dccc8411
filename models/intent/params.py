"""Every number that the decoder goes by. docs/validation.md tells what each rule buys."""

from dataclasses import dataclass

from protocol.cues import Sensitivity

# What is promised, and so not tuned: the share of rest trials that may trigger.
FALSE_RATES: dict[Sensitivity, float] = {"strict": 0.10, "balanced": 0.20, "easy": 0.35}
# What stored trials hold, and so fixed: mu, two betas, and a band that is nearly all muscle. An
# epoch starts after the response to the screen, and ends with the last hop of 4 s that counts.
BANDS_HZ = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (32.0, 40.0))
RHYTHMS, ALPHA, MUSCLE = slice(0, 3), 0, 3
SKIPPED_HOPS, EPOCH_HOPS = 2, 13
MIN_TRIALS_PER_CLASS = 5


@dataclass(frozen=True)
class Params:
    """Raise ``version`` with any change that could move a trigger; each run stores it.

    Sources: (plain) the untuned tangent-space decoder that this one started from; (left out)
    chosen with each person left out; (sham) the least that a sham test needs; (design) a choice
    that was never tuned on anyone's hits.
    """

    version: int = 2

    # Epochs
    baseline_s: float = 30.0  # the memory of the running baseline (design)
    jump: float = 1.5  # times its usual distance from a quiet stretch, and it starts anew (sham)
    least_clean_fraction: float = 0.4  # of an epoch that is learned from (design)
    clench: float = 8.0  # 32-40 Hz power over its usual, at which a hop is dropped (sham)
    failed_s: int = 2  # of a fault, until a sensor is left out (design)
    restless_s: int = 6  # the same for artefacts: longer than any cue's clench (design)
    calm_s: int = 20  # until it is taken back (design)
    most_bad: float = 0.3  # the share of the sensors that may be left out (design)

    # The motor filters, in head radii, and in units of the signal's mean variance (design)
    source_radius: float = 0.65
    source_spread: float = 0.12
    visual_weight: float = 6.0
    noise_weight: float = 0.5

    # The guard, in natural logarithms of power
    alpha_leak: float = 0.3  # of a drop at the back, what shows in the motor filters (sham)
    usual_drop: float = 0.1  # what imagery itself takes from the back and from muscle (sham)
    alpha_quantile: float = 0.97  # of alpha at the back; above it the eyes are closed (plain)
    alpha_rise: float = 0.75  # over the usual baseline: the least limit, and a baseline's (sham)
    most_rise: float = 0.5  # in any direction of an epoch (sham)

    # The estimator; thresholds are in standard deviations of the held-out rest trials
    shrinkage: float = 0.05  # of the mean variance, added to the diagonal (plain)
    penalty: float = 1.0  # in units of the kernel's mean diagonal (plain)
    veto: float = 1.5  # how far the motor drop may fall short of the patient's usual (sham)
    discount: float = 0.7  # on the threshold, since veto and gate stop some trials too (left out)
    of_the_way: float = 0.25  # of usual trying: the least factor in its place (sham)
    per_log_window: float = 0.8  # a longer cue gives chance more windows (sham)
    borrowed_threshold: float = 2.5  # of a whole epoch, while the baseline is not today's (sham)
    not_rest: float = 0.01  # a rest trial that scores less for rest is not learned from (sham)
    side_t: float = 2.5  # Student's t from which the hands count as told apart (design)

    # Admission and learning
    p_value: float = 0.02  # at a patient's first look; the k-th has a k-th of it (design)
    look_growth: float = 0.2  # of the trials, from one look to the next (design)
    motor_p_value: float = 0.1  # the same for the drop that eyes and jaw do not explain (sham)
    trials_per_class: int = 50  # that are kept (design)
    fit_hops: int = 4  # from a snapshot until its fit takes effect (design)


PARAMS = Params()
