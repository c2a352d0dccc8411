"""What each site is compared with healthy people on."""

import math
from collections.abc import Mapping

from dsp.indices import BANDS, SIDE_INDEX
from dsp.montage import mirror_pairs


def site_measures(
    band_power: Mapping[str, Mapping[str, float]], slowing: Mapping[str, float]
) -> dict[str, dict[str, float]]:
    """Return by measure and site: slowing, its excess over the mirror site, and log band shares."""
    excess = {}
    for left, right in mirror_pairs(list(slowing)):
        excess[left], excess[right] = slowing[left] - slowing[right], slowing[right] - slowing[left]
    shares = {
        band: {
            site: math.log((powers[band] + 1e-9) / (sum(powers.values()) + 1e-9))
            for site, powers in band_power.items()
        }
        for band in BANDS
    }
    return {"slowing": dict(slowing), SIDE_INDEX: excess, **shares}
