"""Where the synthetic patient's sources lie, and how strongly each site sees them."""

import numpy as np

from dsp.montage import EPOC, POSITIONS
from dsp.units import Array

SITES = np.array([POSITIONS[site] for site in (*EPOC, "P3")])  # the last is the reference
MOTOR = np.array([[-0.62, 0.15], [0.62, 0.15]])
VISUAL = np.array([[-0.35, -0.85], [0.35, -0.85], [0.0, -0.6]])
EYES = np.array([[0.0, 1.25]])
EYE_CORNERS = np.array([[-0.75, 0.85], [0.75, 0.85]])
TEMPLES = np.array([[-1.0, 0.15], [1.0, 0.15]])


def spread(sources: Array, width: float) -> Array:
    """Return (n_sites, n_sources) weights that fall off with distance on the scalp."""
    return np.asarray(np.exp(-((SITES[:, None] - sources) ** 2).sum(axis=2) / (2 * width**2)))
