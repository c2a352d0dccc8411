"""Gathering the calibration trials, fitting the decoder, and asking it about each hop."""

from collections import Counter

from dsp.hops import Hop
from dsp.quality import SENSOR_IN_PLACE
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP_S, Array
from models.classifier import POOR_SIGNAL
from models.intent.calibration import Trial, calibrate
from models.intent.decoder import Decoder
from models.intent.windows import WINDOW_HOPS, Window, WindowStream
from monitor.messages.blocks import Block
from monitor.messages.internal import DecoderFitted, RunEvent
from monitor.messages.public import Calibration, Message
from monitor.pipeline.gate import Gate
from protocol.conductor import Conductor
from protocol.cues import TRIAL_CLASSES, Cue

# The first half second of a cue holds the eyes' and the brain's response to the screen.
_SKIPPED_HOPS = 2
_MAX_WINDOWS_PER_TRIAL = 16
_MAX_FAULTY_SHARE = 0.2
# Under these the patient cannot have been following the cue that the signal is filed under.
_OUT_OF_STEP = (Block.STALE, Block.RUSHED, Block.CUE_UNSEEN)


class Therapy:
    """Fits the decoder when the last calibration trial ends, unless it was given one."""

    def __init__(
        self, stream: FeatureStream, conductor: Conductor, gate: Gate, decoder: Decoder | None
    ) -> None:
        self.calibration: Calibration | None = None
        self._conductor, self._gate = conductor, gate
        self._montage = stream.montage
        self._windows = WindowStream(stream)
        ends = [cue.end_s for cue in conductor.protocol.cues if cue.phase == "calibration"]
        self._fit_at_s = 0.0 if decoder else max(ends, default=0.0)
        self._decoder = decoder
        self._rows: list[int] = []
        self._trials: dict[Cue, Trial] = {}
        self._faulty_seconds: Counter[int] = Counter()
        self._n_seconds = 0
        self._faulty: set[int] = set()

    def push(self, hop: Hop, second: JudgedSecond | None) -> list[Message | RunEvent]:
        """Take a hop, before the conductor has counted it."""
        cue, window = self._conductor.cue, self._windows.push(hop)
        self._gate.follow(after_gap=hop.gap_s > 0)
        self._note_faults(second, cue)
        if self.calibration is not None:
            return [*self._gate.judge(self._decode(window), self.calibration.hands)]
        if cue and cue.phase == "calibration":
            self._collect(cue, window)
        end_s = self._conductor.position_s + (HOP_S if self._conductor.playing else 0)
        return self._calibrate() if end_s + HOP_S / 2 > self._fit_at_s else []

    def _note_faults(self, second: JudgedSecond | None, cue: Cue | None) -> None:
        if second is not None:
            self._faulty = {
                row for row, verdict in enumerate(second.verdicts) if verdict not in SENSOR_IN_PLACE
            }
            if cue and cue.phase == "calibration":
                self._n_seconds += 1
                self._faulty_seconds.update(self._faulty)

    def _collect(self, cue: Cue, window: Window) -> None:
        trial = self._trials.setdefault(cue, Trial(TRIAL_CLASSES[cue.name]))
        within = self._gate.hops_in_cue >= _SKIPPED_HOPS + WINDOW_HOPS
        in_step = not any(map(self._gate.holds, _OUT_OF_STEP))
        if within and in_step and len(trial.windows) < _MAX_WINDOWS_PER_TRIAL:
            window.whole[list(self._faulty)] = False
            trial.windows.append(window)

    def _sound_rows(self) -> list[int]:
        """Leave out pairs that were often faulty; with too many, let the trials fail."""
        limit = _MAX_FAULTY_SHARE * self._n_seconds
        pairs = (self._montage.rows_of_pair(pair) for pair in range(len(self._montage.pairs)))
        sound = [rows for rows in pairs if all(self._faulty_seconds[row] <= limit for row in rows)]
        if len(sound) < self._montage.min_good_pairs:
            return [int(row) for row in self._montage.paired]
        return sorted(row for rows in sound for row in rows)

    def _calibrate(self) -> list[Message | RunEvent]:
        reused, reason = self._decoder is not None, None
        if self._decoder is not None:
            self._rows = [self._montage.channels.index(site) for site in self._decoder.channels]
            scores = self._decoder.validation
        else:
            self._rows = rows = self._sound_rows()
            trials = [Trial(t.kind, [w.on(rows) for w in t.windows]) for t in self._trials.values()]
            fitted = calibrate(trials, [self._montage.channels[row] for row in rows])
            self._decoder, reason, scores = fitted.decoder, fitted.reason, fitted.validation
        self._trials.clear()
        origin = self._decoder.origin if self._decoder else None
        self.calibration = Calibration(
            hands=self._decoder.hands if self._decoder else [],
            reason=reason,
            reused=reused,
            n_trials=scores.n_trials,
            accuracy=scores.accuracy,
            p_value=scores.p_value,
            decoder_date=origin.day if origin else None,
        )
        if self._decoder is None or reused:
            return [self.calibration]
        return [self.calibration, DecoderFitted(self._decoder)]

    def _decode(self, window: Window) -> Array | str:
        assert self.calibration is not None
        if self._decoder is None:
            return str(self.calibration.reason)
        own = window.on(self._rows)
        if not own.whole.all() or not self._faulty.isdisjoint(self._rows):
            return POOR_SIGNAL
        return self._decoder.probabilities(own)
