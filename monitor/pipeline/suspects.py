"""Telling the therapist of poor contact and muscle while there is still time to mend them."""

from collections import Counter, defaultdict

from dsp.averages import RollingAverage
from dsp.montage import Montage
from dsp.screening import MIN_WINDOWS, Limits, Screened, Suspicion, screen
from dsp.stream import JudgedSecond

# Far shorter than the indices' minute, so that wetting a sensor soon shows.
_WINDOWS = 15
# A site near its limit must not blink on the screen.
_HOLD_S = 3
# A short average crosses the limits by chance more often than a minute does, and a false alarm
# here costs the therapist's time. Where the minute has suspects too, no margin is needed; nor
# at the start, while she has her hands on the headset anyway.
_MARGIN, _START_S = 1.35, 20


class SuspectWatch:
    """Screens the last quarter of a minute."""

    def __init__(self, montage: Montage, limits: Limits) -> None:
        self._montage, self._limits = montage, limits
        self._with_margin = Limits(*(_MARGIN * each for each in limits))
        self._average = RollingAverage(_WINDOWS)
        self._seen: dict[str, tuple[int, Suspicion]] = {}
        self._seconds: dict[str, Counter[Suspicion]] = defaultdict(Counter)

    def update(self, second: JudgedSecond, minute: Screened | None) -> dict[str, Suspicion]:
        """Return the sites that are suspected now, or cast doubt on the indices' ``minute``."""
        agrees = minute is not None and minute.suspects and minute.profile.n_windows >= 2 * _WINDOWS
        self._average.advance(second, second.values if second.clean else None)
        if second.usable and self._average.n_windows >= MIN_WINDOWS:
            limits = self._limits if agrees or second.index < _START_S else self._with_margin
            screened = screen(self._average.profile(), self._montage, limits)
            for site, kind in screened.suspects.items() if screened else ():
                self._seen[site] = second.index, kind
        for kind, sites in minute.doubts.items() if minute else ():
            self._seen |= dict.fromkeys(sites, (second.index, kind))
        now = {site: kind for site, (at, kind) in self._seen.items() if second.index - at < _HOLD_S}
        for site, kind in now.items():
            self._seconds[site][kind] += 1
        return now

    def totals(self) -> dict[str, dict[Suspicion, int]]:
        """Return the seconds of each suspicion, by site."""
        return {site: dict(seconds) for site, seconds in self._seconds.items()}
