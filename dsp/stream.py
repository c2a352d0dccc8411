"""The one feature path of live runs, replay and training: hops in, judged seconds out."""

from collections import deque
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.eyes import eye_fields
from dsp.hops import Hop
from dsp.montage import Montage
from dsp.plausibility import Alarm, ChangeWatch, CouplingWatch
from dsp.profile import window_values
from dsp.quality import GOOD, SENSOR_IN_PLACE, QualityJudge, RawState, poor_contact
from dsp.spectra import FRAME, frame_spectrum, power_of, window_spectrum
from dsp.units import HOP, HOPS_PER_SECOND, HOPS_PER_WINDOW, SFREQ, WINDOW, Array, Mask, Spectrum
from dsp.wavelets import band_energy, wavelet_packet
from dsp.window import WindowKeeper

_MAX_INTERPOLATED = 0.1
# A blink spoils up to three windows. Averages stay current through that, and no longer.
_GRACE_WINDOWS = 4
# After a longer gap the headset may have been moved, so averages begin again.
_LONG_GAP_S = 2.0
# Under an alarm, these are the verdicts of the channels that have no fault of their own.
NOT_EEG, ABNORMAL = "not_eeg", "abnormal"


@dataclass(frozen=True, eq=False)  # hashed by identity, so that readers can cache by the second
class JudgedSecond:
    """One second of signal, judged on the 2 s window that ends with it.

    Arrays are against the average of the good mirror pairs. Rows that are not ``good`` hold
    finite numbers with no meaning. Each is computed when first asked for.
    """

    index: int
    cue: str | None
    steady: bool  # the whole window lies within the cue
    verdicts: tuple[str, ...]
    good: Mask  # the channel and its mirror partner are both good
    clean: bool  # enough pairs are good for this window to be used
    usable: bool  # clean, or only briefly disturbed since the last clean window
    after_long_gap: bool
    reference: Array  # (n_channels,) weights
    window: Array  # (n_channels, 256), filtered, against the board's own reference
    window_spectrum: Spectrum
    eye_fields: Array  # (n_channels, 2)
    alarm: Alarm | None = None  # with one, the second is neither clean nor usable
    swelling: bool = False  # it may be the start of an abnormal signal

    def _segments(self, length: int, rows: Mask | slice = slice(None)) -> Array:
        """Return the samples that end at each of the four hops, (4 * n_rows, length)."""
        window = self.window[rows] - self.reference @ self.window
        ends = range(WINDOW - SFREQ + HOP, WINDOW + 1, HOP)
        return np.concatenate([window[:, end - length : end] for end in ends])

    @cached_property
    def signal(self) -> Array:
        """Filtered microvolts, (n_channels, 128)."""
        signal = self.window[:, -SFREQ:]
        return signal - self.reference @ signal

    @cached_property
    def spectrum(self) -> Spectrum:
        """The window's transform, (n_channels, len(FREQS))."""
        return self.window_spectrum - self.reference @ self.window_spectrum

    @cached_property
    def power(self) -> Array:
        """The window's density in uV^2/Hz, (n_channels, len(FREQS))."""
        return power_of(self.spectrum)

    @cached_property
    def values(self) -> Array:
        """What a ``Profile`` is the average of, with one row for each channel."""
        fields = self.eye_fields - self.reference @ self.eye_fields
        return window_values(self.spectrum, self.power, self.good, fields)

    @cached_property
    def _packets(self) -> Array:
        packets = wavelet_packet(self._segments(SFREQ))
        return packets.reshape(HOPS_PER_SECOND, -1, *packets.shape[1:])

    @property
    def packet(self) -> Array:
        """The second's wavelet packet, (n_channels, 64, 2)."""
        return np.asarray(self._packets[-1])

    @cached_property
    def leaf_energy(self) -> Array:
        """Power per leaf in uV^2, (n_channels, 64), over the four hops' packets.

        A packet changes with the phase of its segment; four shifted ones even that out.
        """
        energy = np.einsum("hclk,hclk->clk", self._packets, self._packets)
        return np.asarray((energy[..., 0] + energy[..., 1]) / (SFREQ * HOPS_PER_SECOND))

    def band_energy(self) -> list[float]:
        """Return the same packets' energy in each of LEAF_BANDS, summed over the good channels."""
        return band_energy(self._segments(SFREQ, self.good))

    @cached_property
    def frames(self) -> Array:
        """Magnitudes at 1-14 Hz of the frames that end at each hop, (4, n_channels, 14)."""
        frames = np.abs(frame_spectrum(self._segments(FRAME)))
        return np.asarray(frames.reshape(HOPS_PER_SECOND, len(self.good), -1))


class FeatureStream:
    """Turns the hops of a board into ``JudgedSecond`` records for one montage."""

    def __init__(self, montage: Montage, board_channels: Sequence[str]) -> None:
        self.montage = montage
        self._picks = np.array([board_channels.index(name) for name in montage.channels])
        self._partners, self._left = montage.partner.tolist(), montage.left.tolist()
        self._keeper = WindowKeeper(len(montage))
        self._judge, self._eye_fields = QualityJudge(), eye_fields(montage.channels)
        self._recent: deque[tuple[Hop, Array]] = deque(maxlen=HOPS_PER_WINDOW)  # with its swing
        self._coupling, self._change = CouplingWatch(), ChangeWatch()
        self._cue: str | None = None
        self._hops_in_cue = 0
        self._hops_since_gap = 0
        self._windows_since_clean = _GRACE_WINDOWS + 1
        self._long_gap = False

    def window(self) -> Array:
        """Return the filtered 2 s that end with the last hop, against the board's own reference."""
        return self._keeper.window()

    def whole_rows(self) -> Mask:
        """Mark the channels on which the last hop is real, settled signal."""
        hop, swing = self._recent[-1]
        settled = self._hops_since_gap >= HOPS_PER_WINDOW and not hop.rate_fault
        genuine = settled and hop.interpolated <= _MAX_INTERPOLATED
        return (swing > 1e-6) & ~poor_contact(hop.contact[self._picks]) & genuine

    def disturb(self) -> None:
        """Let no window that holds the coming hop count as ``steady`` under its cue."""
        self._hops_in_cue = -1

    def push(self, hop: Hop, cue: str | None, alarm: Alarm | None = None) -> JudgedSecond | None:
        """Take the next hop and the cue shown during it; every fourth hop ends a second.

        ``alarm`` is what a stream of the same board's other channels has found in that second.
        """
        self._hops_since_gap += 1
        if hop.gap_s > 0:
            self._keeper.restart()
            self._judge.restart()
            self._hops_since_gap = 0
            self._long_gap |= hop.gap_s >= _LONG_GAP_S
        self._hops_in_cue = self._hops_in_cue + 1 if cue == self._cue else 1
        self._cue = cue
        self._recent.append((hop, self._keeper.process(hop.eeg.take(self._picks, 0))))
        return self._close_second(hop, alarm) if (hop.index + 1) % HOPS_PER_SECOND == 0 else None

    def _verdicts(self, window: Array, spectrum: Spectrum) -> tuple[str, ...]:
        hops = [hop for hop, _ in self._recent]
        if any(hop.rate_fault for hop in hops):
            return ("rate",) * len(self.montage)
        if self._hops_since_gap < HOPS_PER_WINDOW:
            return ("settling",) * len(self.montage)
        if sum(hop.interpolated for hop in hops) > _MAX_INTERPOLATED * len(hops):
            return ("interpolated",) * len(self.montage)
        contact = np.array([hop.contact for hop in hops]).take(self._picks, 1)
        raw = RawState(
            least_swing=np.minimum.reduce([swing for _, swing in self._recent]),
            level=hops[-1].eeg[self._picks, -1],
            poor_contact=np.logical_or.reduce(poor_contact(contact)),
        )
        return self._judge.judge(window, spectrum, raw)

    def _pairs_with(self, verdicts: tuple[str, ...], allowed: Container[str]) -> list[bool]:
        """Mark each channel whose own verdict is allowed, and its mirror partner's too."""
        return [
            verdict in allowed and verdicts[partner] in allowed
            for verdict, partner in zip(verdicts, self._partners, strict=True)
        ]

    def _enough(self, channels: list[bool]) -> bool:
        return sum(channels[row] for row in self._left) >= self.montage.min_good_pairs

    def _alarm(self, spectrum: Spectrum, verdicts: tuple[str, ...]) -> Alarm | None:
        """The coupling's verdict stands until there are enough channels for another."""
        good = self._pairs_with(verdicts, {GOOD})
        all_noise = verdicts.count("noise") > 0.75 * len(verdicts)
        if self._enough(rows := self._pairs_with(verdicts, {GOOD, "noise"}) if all_noise else good):
            self._coupling.update(spectrum, np.array(rows))
        if any(hop.repeats for hop, _ in self._recent):
            return Alarm.REPEATS
        self._change.update(
            power_of(spectrum), clean=self._enough(good) and not self._coupling.uncoupled
        )
        if self._change.abnormal:
            return Alarm.ABNORMAL
        return Alarm.UNCOUPLED if self._coupling.uncoupled else None

    def _close_second(self, hop: Hop, alarm: Alarm | None) -> JudgedSecond:
        window = self.window()
        spectrum = window_spectrum(window)
        verdicts = self._verdicts(window, spectrum)
        if alarm := self._alarm(spectrum, verdicts) or alarm:
            word = NOT_EEG if alarm.is_no_eeg else ABNORMAL
            verdicts = tuple(word if each in SENSOR_IN_PLACE else each for each in verdicts)
        if self._judge.is_drowned:  # only now: such a window tells nothing of the coupling
            verdicts = tuple("noise" if each == "bridged" else each for each in verdicts)
        good = self._pairs_with(verdicts, {GOOD})
        clean = self._enough(good)
        if clean:
            self._windows_since_clean = 0
        elif self._enough(self._pairs_with(verdicts, SENSOR_IN_PLACE)):
            self._windows_since_clean += 1
        else:
            self._windows_since_clean = _GRACE_WINDOWS + 1
        # Whole pairs only: a lone channel would tilt the reference to one side.
        in_reference = [good[row] and partner != row for row, partner in enumerate(self._partners)]
        after_long_gap, self._long_gap = self._long_gap, False
        return JudgedSecond(
            index=hop.index // HOPS_PER_SECOND,
            cue=self._cue,
            steady=self._hops_in_cue >= HOPS_PER_WINDOW,
            verdicts=verdicts,
            good=np.array(good),
            clean=clean,
            usable=self._windows_since_clean <= _GRACE_WINDOWS,
            after_long_gap=after_long_gap,
            reference=np.array(in_reference, float) / max(sum(in_reference), 1),
            window=window,
            window_spectrum=spectrum,
            eye_fields=self._eye_fields,
            alarm=alarm,
            swelling=self._change.suspect,
        )
