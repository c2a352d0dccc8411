"""Holding the protocol until every sensor is in place."""

from dsp.quality import SENSOR_IN_PLACE
from monitor.messages.public import Quality

# A drying pad takes about this long to stand out.
_GOOD_SECONDS_TO_START = 8


class ContactCheck:
    """Counts clean seconds; a sensor that needs the therapist's hand starts the count again."""

    def __init__(self) -> None:
        self._good_seconds = 0

    def passes(self, quality: Quality) -> bool:
        """Take the next second."""
        drying = "drying" in quality.suspects.values()
        if drying or not SENSOR_IN_PLACE.issuperset(quality.channels.values()):
            self._good_seconds = 0
        elif quality.clean:
            self._good_seconds += 1
        return self._good_seconds >= _GOOD_SECONDS_TO_START
