"""The one feature path of live runs, replay and training: hops in, judged seconds out."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.eyes import eye_fields
from dsp.hops import Hop
from dsp.montage import Montage
from dsp.profile import window_values
from dsp.quality import GOOD, SENSOR_IN_PLACE, QualityJudge, RawState, poor_contact
from dsp.spectra import bins, power_of
from dsp.transforms import HopTransformer, Transforms
from dsp.units import HOPS_PER_SECOND, HOPS_PER_WINDOW, SFREQ, Array, Mask, Spectrum

_MAX_INTERPOLATED = 0.1
# A blink spoils up to three windows. Averages stay current through that, and no longer.
_GRACE_WINDOWS = 4
# After a longer gap the headset may have been moved, so averages begin again.
_LONG_GAP_S = 2.0
_RHYTHMS = bins(4, 30)


@dataclass(frozen=True)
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
    hops: tuple[Transforms, ...]
    eye_fields: Array  # (n_channels, 2)

    @cached_property
    def signal(self) -> Array:
        """Filtered microvolts, (n_channels, 128)."""
        signal = self.hops[-1].window[:, -SFREQ:]
        return signal - self.reference @ signal

    @cached_property
    def spectrum(self) -> Spectrum:
        """The window's transform, (n_channels, len(FREQS))."""
        spectrum = self.hops[-1].spectrum
        return spectrum - self.reference @ spectrum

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
    def coupling(self) -> float:
        """Mean |correlation| between good channels at 4-30 Hz. A head has it; noise does not."""
        spectrum = self.spectrum[self.good, _RHYTHMS]
        # Whitened, or a steep spectrum's few strong bins would correlate by chance.
        whitened = spectrum / np.sqrt(self.good @ self.power[:, _RHYTHMS] + 1e-12)
        rhythms = np.ascontiguousarray(whitened).view(np.float64)
        products = rhythms @ rhythms.T
        scale, count = products.diagonal() ** -0.5, len(products)
        return float(scale @ np.abs(products) @ scale - count) / (count * (count - 1))

    @cached_property
    def packet(self) -> Array:
        """The second's wavelet packet, (n_channels, 64, 2)."""
        packet = self.hops[-1].packet
        return packet - np.tensordot(self.reference, packet, axes=1)

    @cached_property
    def leaf_energy(self) -> Array:
        """Power per leaf in uV^2, (n_channels, 64), over the four hops' packets.

        A packet changes with the phase of its segment; four shifted ones even that out.
        """
        packets = np.array([hop.packet for hop in self.hops]).reshape(len(self.hops), -1, SFREQ)
        energy = ((packets - (self.reference @ packets)[:, None]) ** 2).sum(axis=0)
        return np.asarray((energy[:, ::2] + energy[:, 1::2]) / (SFREQ * len(self.hops)))

    @cached_property
    def frames(self) -> Array:
        """Magnitudes at 1-14 Hz of the frames that end at each hop, (4, n_channels, 14)."""
        frames = np.array([hop.frame for hop in self.hops])
        return np.asarray(np.abs(frames - (self.reference @ frames)[:, None]))


class FeatureStream:
    """Turns the hops of a board into ``JudgedSecond`` records for one montage."""

    def __init__(self, montage: Montage, board_channels: Sequence[str]) -> None:
        self.montage = montage
        self._picks = np.array([board_channels.index(name) for name in montage.channels])
        self._transformer = HopTransformer(len(montage))
        self._judge, self._eye_fields = QualityJudge(), eye_fields(montage.channels)
        self._recent: deque[tuple[Hop, Transforms]] = deque(maxlen=HOPS_PER_WINDOW)
        self._cue: str | None = None
        self._hops_in_cue = 0
        self._hops_since_gap = 0
        self._windows_since_clean = _GRACE_WINDOWS + 1
        self._long_gap = False

    @property
    def newest(self) -> Transforms:
        """The transforms of the last hop."""
        return self._recent[-1][1]

    def whole_rows(self) -> Mask:
        """Mark the channels on which the last hop is real, settled signal."""
        hop, transforms = self._recent[-1]
        settled = self._hops_since_gap >= HOPS_PER_WINDOW and not hop.rate_fault
        genuine = settled and hop.interpolated <= _MAX_INTERPOLATED
        return (transforms.swing > 1e-6) & ~poor_contact(hop.contact[self._picks]) & genuine

    def push(self, hop: Hop, cue: str | None) -> JudgedSecond | None:
        """Take the next hop and the cue shown during it; every fourth hop ends a second."""
        self._hops_since_gap += 1
        if hop.gap_s > 0:
            self._transformer.restart()
            self._judge.restart()
            self._hops_since_gap = 0
            self._long_gap |= hop.gap_s >= _LONG_GAP_S
        self._hops_in_cue = self._hops_in_cue + 1 if cue == self._cue else 1
        self._cue = cue
        self._recent.append((hop, self._transformer.process(hop.eeg[self._picks])))
        return self._close_second(hop) if (hop.index + 1) % HOPS_PER_SECOND == 0 else None

    def _verdicts(self) -> tuple[str, ...]:
        hops = [hop for hop, _ in self._recent]
        if any(hop.rate_fault for hop in hops):
            return ("rate",) * len(self.montage)
        if self._hops_since_gap < HOPS_PER_WINDOW:
            return ("settling",) * len(self.montage)
        if sum(hop.interpolated for hop in hops) > _MAX_INTERPOLATED * len(hops):
            return ("interpolated",) * len(self.montage)
        contact = np.array([hop.contact for hop in hops])
        raw = RawState(
            least_swing=np.minimum.reduce([transforms.swing for _, transforms in self._recent]),
            level=hops[-1].eeg[self._picks, -1],
            poor_contact=np.logical_or.reduce(poor_contact(contact[:, self._picks])),
        )
        return self._judge.judge(self.newest, raw)

    def _enough(self, channels: Mask) -> bool:
        pairs = channels[self.montage.left] & channels[self.montage.right]
        return int(np.count_nonzero(pairs)) >= self.montage.min_good_pairs

    def _close_second(self, hop: Hop) -> JudgedSecond:
        verdicts = self._verdicts()
        good = np.array([verdict == GOOD for verdict in verdicts])
        good &= good[self.montage.partner]
        clean = self._enough(good)
        if clean:
            self._windows_since_clean = 0
        elif self._enough(np.array([verdict in SENSOR_IN_PLACE for verdict in verdicts])):
            self._windows_since_clean += 1
        else:
            self._windows_since_clean = _GRACE_WINDOWS + 1
        # Whole pairs only: a lone channel would tilt the reference to one side.
        reference = np.zeros(len(good))
        reference[self.montage.paired] = good[self.montage.paired]
        after_long_gap, self._long_gap = self._long_gap, False
        return JudgedSecond(
            index=hop.index // HOPS_PER_SECOND,
            cue=self._cue,
            steady=self._hops_in_cue >= HOPS_PER_WINDOW,
            verdicts=verdicts,
            good=good,
            clean=clean,
            usable=self._windows_since_clean <= _GRACE_WINDOWS,
            after_long_gap=after_long_gap,
            reference=reference / max(reference.sum(), 1),
            hops=tuple(transforms for _, transforms in self._recent)[-HOPS_PER_SECOND:],
            eye_fields=self._eye_fields,
        )
