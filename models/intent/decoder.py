"""decoder.json. It holds the trials themselves, so that a decoder can always be fitted again."""

from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from msgspec import Meta

from dsp.head import grid_place
from dsp.montage import MIN_PAIRS, mirror_pairs
from dsp.units import Array
from models.errors import ModelError
from models.intent.admission import MIN_TRIALS_PER_CLASS, are_enough
from models.intent.first.decoder import FirstDecoder
from models.intent.owned import Owned
from models.intent.trials import Trial, unpack
from protocol.records import RecordError, read_versioned

FORMAT_VERSION = 3
_MOST_TRIALS = 1000


class Decoder(Owned, frozen=True, kw_only=True):
    """The trials of one or more visits, the oldest first."""

    format_version: int = FORMAT_VERSION
    trials: Annotated[
        list[Trial],
        Meta(min_length=1, max_length=_MOST_TRIALS, description=f"1 to {_MOST_TRIALS} trials"),
    ]

    def last_baseline(self) -> Array:
        """Return the newest baseline of those with the most sensors."""
        trial = min(reversed(self.trials), key=lambda each: len(each.left_out))
        return np.array(unpack([trial], len(self.channels))[1, 0])

    def check_numbers(self) -> None:
        """Raise ValueError unless enough trials hold covariances of channels that can be placed."""
        for site in self.channels:
            grid_place(site)
        n_channels = len(self.channels)
        if len(mirror_pairs(self.channels)) < MIN_PAIRS or len(set(self.channels)) < n_channels:
            raise ValueError("channels must name each site once, and two left-right pairs")
        if len(set(self.hands)) < len(self.hands):
            raise ValueError("hands must name each hand once")
        if not are_enough(self.trials):
            raise ValueError(f"trials must hold {MIN_TRIALS_PER_CLASS} of rest, and of a hand")
        matrices = unpack(self.trials, n_channels)
        if np.isfinite(matrices).all():
            values = np.linalg.eigvalsh(matrices)
            if (values[..., 0] >= -1e-4 * values[..., -1]).all():
                return
        raise ValueError("the numbers of each trial must be covariances")


AnyDecoder: TypeAlias = Decoder | FirstDecoder
_VERSIONS: dict[int, type[AnyDecoder]] = {1: FirstDecoder, 2: FirstDecoder, FORMAT_VERSION: Decoder}


def read_decoder(path: Path) -> AnyDecoder:
    """Read and check a decoder.json of any version."""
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
