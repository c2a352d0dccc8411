"""Which parts of the head the decoder's evidence comes from."""

from collections.abc import Mapping
from typing import get_args

from dsp.head import Region, region_of

# A choice of when to caution, and no measured limit.
_MUCH = 0.4


def by_region(evidence: Mapping[str, float]) -> dict[Region, float]:
    """Add up the sites' shares."""
    return {
        region: round(sum(s for site, s in evidence.items() if region_of(site) == region), 3)
        for region in get_args(Region)
    }


def may_be_eyes_or_muscles(evidence: Mapping[str, float]) -> bool:
    """Tell whether much of it comes from the back of the head, the brow and the temples."""
    shares = by_region(evidence)
    return shares["back"] + shares["front"] >= _MUCH
