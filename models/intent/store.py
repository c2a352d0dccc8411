"""decoder.json in each of its formats. Today's holds the trials, so it can be fitted again."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self, TypeAlias

import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType, field
from msgspec.structs import replace

from dsp.head import grid_place
from dsp.montage import MIN_PAIRS, mirror_pairs
from dsp.units import Array
from models.errors import ModelError
from models.intent.epochs import Epoch
from models.intent.params import BANDS_HZ, MIN_TRIALS_PER_CLASS
from protocol.cues import CLASSES, HANDS, Hand, TrialClass
from protocol.origin import Origin
from protocol.records import RecordError, read_versioned, to_json

FORMAT_VERSION = 4
STOPPED = "fires_at_rest"
_FIRST_VERSION_WITH_ORIGIN = 2
_MOST_TRIALS = 1000
_STORED_AS = np.dtype("<f4")
_Count = Annotated[int, Meta(ge=0, le=10**9, description="a whole number from 0")]
_Share = Annotated[float, Meta(ge=0, le=1, description="a number from 0 to 1")]
_Fraction = Annotated[float, Meta(ge=0.01, le=1, description="a number from 0.01 to 1")]


class HeldOutScores(Struct, frozen=True):
    """With each clean trial left out in turn; None if there were too few to test."""

    n_trials: int
    accuracy: _Share | None = None
    p_value: _Share | None = None


class Trial(Struct, frozen=True):
    """An epoch as it is kept. ``position`` counts the trials of a ``visit``."""

    kind: TrialClass
    visit: _Count
    position: _Count
    clean_fraction: _Fraction = field(name="share")
    bad_channels: tuple[str, ...] = field(name="left_out")
    packed: bytes  # the upper triangles of the covariances, and then of the baseline


def pack(epoch: Epoch) -> bytes:
    """Return the numbers of a trial."""
    both = np.array([epoch.covariances, epoch.baseline])
    return both[..., *np.triu_indices(both.shape[-1])].astype(_STORED_AS).tobytes()


def unpack(trials: Sequence[Trial], n_channels: int) -> Array:
    """Return (2, n_trials, n_bands, n_channels, n_channels): covariances, and their baselines."""
    rows, columns = np.triu_indices(n_channels)
    shape = (2, len(BANDS_HZ), len(rows))
    if any(len(trial.packed) != np.prod(shape) * _STORED_AS.itemsize for trial in trials):
        raise ValueError("the numbers of each trial must suit the channels")
    values = np.frombuffer(b"".join(trial.packed for trial in trials), _STORED_AS)
    matrices = np.empty((len(trials), *shape[:2], n_channels, n_channels))
    with np.errstate(invalid="ignore"):  # a damaged file may hold signalling NaNs
        matrices[..., rows, columns] = matrices[..., columns, rows] = values.reshape(-1, *shape)
    return matrices.swapaxes(0, 1)


def are_enough(trials: Sequence[Trial]) -> bool:
    """Tell whether rest, and at least one hand, have the trials that a test needs."""
    counts = Counter(trial.kind for trial in trials)
    return min(counts["rest"], max(counts[hand] for hand in HANDS)) >= MIN_TRIALS_PER_CLASS


class StoredDecoder(Struct, frozen=True, kw_only=True):
    """What every format says about itself. Only the ``hands`` that beat chance may trigger."""

    format_version: int = _FIRST_VERSION_WITH_ORIGIN
    origin: Origin | None = None  # absent from version 1, and until the decoder is saved
    channels: list[str]
    hands: list[Hand]
    validation: HeldOutScores
    stopped: str | UnsetType = UNSET  # the code of what stopped it for good

    def __post_init__(self) -> None:
        scores = self.validation
        if self.hands and (scores.n_trials < 1 or None in (scores.accuracy, scores.p_value)):
            raise ValueError("validation must hold the scores of a calibration")
        if not self.hands and self.format_version < FORMAT_VERSION:
            raise ValueError("hands must name a hand")

    def with_origin(self, origin: Origin) -> Self:
        """Return the decoder as it is saved. An origin that it has already is never changed."""
        version = max(self.format_version, _FIRST_VERSION_WITH_ORIGIN)
        return replace(self, format_version=version, origin=self.origin or origin)

    def marks(self) -> set[str]:
        """Return what every copy of it has, and no other decoder."""
        origin = self.origin
        return {f"{origin.source} {origin.date}"} if origin and origin.date else set()

    def to_json(self) -> str:
        """Return the content of the file; every number reads back exactly."""
        return to_json(self) + "\n"


class Decoder(StoredDecoder, frozen=True, kw_only=True):
    """The trials of one or more visits, the oldest first. Without ``hands`` it has yet to pass.

    ``n_looks`` counts the tests against chance so far, and ``n_untested`` the trials since.
    """

    format_version: int = FORMAT_VERSION
    trials: Annotated[
        list[Trial],
        Meta(min_length=1, max_length=_MOST_TRIALS, description=f"1 to {_MOST_TRIALS} trials"),
    ]
    n_looks: _Count = 1
    n_untested: _Count = 0

    def last_baseline(self) -> Array:
        """Return the newest baseline of those with the most sensors."""
        trial = min(reversed(self.trials), key=lambda each: len(each.bad_channels))
        return np.array(unpack([trial], len(self.channels))[1, 0])

    def check_numbers(self) -> None:
        """Raise ValueError unless the trials hold covariances of channels that can be placed."""
        for site in self.channels:
            grid_place(site)
        n_channels = len(self.channels)
        if len(mirror_pairs(self.channels)) < MIN_PAIRS or len(set(self.channels)) < n_channels:
            raise ValueError("channels must name each site once, and two left-right pairs")
        if len(set(self.hands)) < len(self.hands):
            raise ValueError("hands must name each hand once")
        if self.hands and not are_enough(self.trials):
            raise ValueError(f"trials must hold {MIN_TRIALS_PER_CLASS} of rest, and of a hand")
        matrices = unpack(self.trials, n_channels)
        if np.isfinite(matrices).all():
            values = np.linalg.eigvalsh(matrices)
            if (values[..., 0] >= -1e-4 * values[..., -1]).all():
                return
        raise ValueError("the numbers of each trial must be covariances")


class FirstDecoder(StoredDecoder, frozen=True, kw_only=True):
    """Formats 1 and 2: fixed weights in the tangent space of two bands."""

    whitener: np.ndarray  # (2, n_channels, n_channels)
    weights: np.ndarray  # (n_features + 1, 3); the last row is the offset
    noise_limits: np.ndarray  # (2, n_channels): of the eyes' swing, and of muscle
    farthest: float  # from the calibration's mean, beyond which nothing is answered

    def __post_init__(self) -> None:
        super().__post_init__()
        size = len(self.channels)
        for name, array, shape in (
            ("whitener", self.whitener, (2, size, size)),
            ("weights", self.weights, (size * (size + 1) + 1, len(CLASSES))),
            ("noise_limits", self.noise_limits, (2, size)),
        ):
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be {' by '.join(map(str, shape))} numbers")
        if not self.farthest > 0:
            raise ValueError("farthest must be above zero")

    def marks(self) -> set[str]:
        """A copy that a version 1 run reused has lost its date, but never its weights."""
        return super().marks() | {hashlib.sha256(self.weights.tobytes()).hexdigest()[:16]}


AnyDecoder: TypeAlias = Decoder | FirstDecoder
_VERSIONS: dict[int, type[AnyDecoder]] = {1: FirstDecoder, 2: FirstDecoder, 3: Decoder, 4: Decoder}


def read_decoder(path: Path) -> AnyDecoder:
    """Read and check a file of any format."""
    try:
        decoder = read_versioned(path, _VERSIONS)
        if decoder.origin is None and decoder.format_version > 1:
            raise RecordError("origin is missing")
        if isinstance(decoder, Decoder):
            decoder.check_numbers()
    except ValueError as error:
        raise ModelError(
            f"{path} is damaged, or from a newer monitor: {error}. Leave --decoder out to "
            "calibrate anew."
        ) from error
    return decoder
