"""Taking the eyes' two fields out of a spectrum."""

from collections.abc import Sequence

import numpy as np

from dsp.head import position
from dsp.units import Array, Mask, Spectrum

# In head radii: where the eyes lie, and the distance over which their field falls by e.
_EYES, _REACH = np.array([[-0.5, 0.85, -0.3], [0.5, 0.85, -0.3]]), 0.35
# With fewer sensors, too little of the brain would be left.
_FEWEST_SITES = 8
# A headset that hardly sees the eyes has nothing taken out.
_FAINT = 1e-4


def eye_fields(sites: Sequence[str]) -> Array:
    """Return (n_sites, 2): each eye's field. Their sum is a blink, their difference a glance."""
    if len(sites) < _FEWEST_SITES:
        return np.zeros((len(sites), 2))
    places = np.array([position(site) for site in sites])
    return np.asarray(np.exp(-np.linalg.norm(places[:, None] - _EYES, axis=2) / _REACH))


def without_eyes(spectrum: Spectrum, fields: Array, good: Mask) -> Spectrum:
    """Project the fields out of (n_channels, n_bins), as signal-space projection does.

    Both have one reference. The brain's waves that lie along the fields go too, slow and fast
    alike (Uusitalo and Ilmoniemi 1997).
    """
    seen = fields * good[:, None]
    (left, shared), (_, right) = (seen.T @ seen).tolist()
    left, right = left + _FAINT, right + _FAINT
    inverse = np.array([[right, -shared], [-shared, left]]) / (left * right - shared**2)
    return np.asarray(spectrum - (seen @ inverse @ seen.T) @ spectrum)
