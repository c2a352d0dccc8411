"""Walking through a protocol by counting hops, so that it can never outrun the signal."""

from protocol.cues import Cue, Protocol


class Conductor:
    """Tells which cue belongs to each hop. While ``held``, the protocol stands still."""

    def __init__(self, protocol: Protocol, hops_per_second: int) -> None:
        self.protocol = protocol
        self.held = False
        self._hops_per_second = hops_per_second
        self._hops_seen = 0
        self._hops_played = 0
        self._next_cue = 0

    @property
    def position_s(self) -> float:
        """Seconds of the protocol that have been played."""
        return self._hops_played / self._hops_per_second

    @property
    def playing(self) -> bool:
        """Whether the coming hop belongs to the protocol.

        After a pause it waits up to a second, so that cues keep their place on the seconds.
        """
        return not self.held and (self._hops_seen - self._hops_played) % self._hops_per_second == 0

    @property
    def finished(self) -> bool:
        """Whether the protocol has an end, and has reached it."""
        return self.protocol.duration_s is not None and self._middle_s > self.protocol.duration_s

    @property
    def _middle_s(self) -> float:
        return (self._hops_played + 0.5) / self._hops_per_second

    @property
    def cue(self) -> Cue | None:
        """The cue of the coming hop."""
        cues = self.protocol.cues
        while self._next_cue < len(cues) and cues[self._next_cue].onset_s <= self._middle_s:
            self._next_cue += 1
        if not self.playing or self._next_cue == 0:
            return None
        latest = cues[self._next_cue - 1]
        return latest if self._middle_s < latest.end_s else None

    @property
    def trial_under_way(self) -> Cue | None:
        """The trial that has been announced and is not over, even while the protocol is held."""
        begun = [cue for cue in self.protocol.cues if cue.onset_s <= self._middle_s]
        return begun[-1] if begun and begun[-1].phase and self._middle_s < begun[-1].end_s else None

    def is_last_hop_of(self, cue: Cue) -> bool:
        """Tell whether the cue's time is up with the coming hop."""
        return self._middle_s + 1 / self._hops_per_second >= cue.end_s

    def change(self, protocol: Protocol) -> None:
        """Go on with a protocol that differs from here on."""
        self.protocol, self._next_cue = protocol, 0

    def advance(self) -> None:
        """Count one hop."""
        self._hops_played += self.playing
        self._hops_seen += 1
