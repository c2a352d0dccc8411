"""A patient who imagines the left hand without cease, a real broker, and the example device."""

import sys
from functools import cache

from protocol.builtin import TherapyPlan, therapy
from protocol.origin import Origin
from tests.support.commands import ROOT, eventually
from tests.support.signals import decoder_in, pipeline_results, results, synthetic

TRYING = [("imagine_left", 0, 600)]


@cache
def decoder():
    """The one that users get. A sender that tries all the time earns most trials with it."""
    visit = therapy(TherapyPlan(n_feedback=1))
    fitted = decoder_in(pipeline_results(synthetic(visit.duration_s, visit), visit, models=()))
    return fitted.with_origin(Origin("P1", "live", "2026-03-01T10:00:00+07:00"))


def write_trials(monitor, hands=("left",) * 40):
    step = '[[step]]\ncue = "imagine_{}"\nduration_s = 3\nphase = "feedback"\n'
    (monitor.folder / "trials.toml").write_text("".join(map(step.format, hands)))
    (monitor.folder / "decoder.json").write_text(decoder().to_json())
    return "--protocol trials.toml --patient P1 --decoder decoder.json"


class Bedside:
    def __init__(self, monitor, mosquitto):
        self.monitor, self.listener = monitor, mosquitto.start().subscribe()
        self.device = monitor.program(
            sys.executable, ROOT / "examples/device.py", "--bed", "bed1", "--port", mosquitto.port
        )
        self.words = f"--board lsl --mqtt {mosquitto.url} {write_trials(monitor)}"

    def start(self, more="", **link):
        self.monitor.sender(cues=TRYING, seconds=120, **link)
        return self.monitor.start(f"{self.words} {more}")

    def start_on(self, terminal):
        self.monitor.sender(cues=TRYING, seconds=120)
        words = f"start --no-report {self.words}"
        return self.monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)

    @property
    def moves(self):
        return [line.split()[1] for line in self.device.lines if line.startswith("MOVE")]

    def moved(self, times=1):
        eventually(lambda: len(self.moves) >= times, "the device to move")

    def replays_alike(self, live):
        again = self.monitor.replay(self.monitor.runs[-1])
        assert results(again) == results(live)
        assert again[-1]["therapy"] == live[-1]["therapy"]
