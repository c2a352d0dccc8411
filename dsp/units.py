"""The rates and array types that every stage shares."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Spectrum: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.intp]

SFREQ = 128
HOP = 32
HOP_S = HOP / SFREQ
HOPS_PER_SECOND = SFREQ // HOP
WINDOW = 2 * SFREQ
HOPS_PER_WINDOW = WINDOW // HOP

# Below 100 Hz the 1-40 Hz band no longer fits with room for a filter's slope.
MIN_SFREQ = 100.0
MAX_SFREQ = 20_000.0
