"""The age and pace of a stream, whatever its sender's clock is like."""

import numpy as np
import pytest

from acquisition.live.delivery import DeliveryWatch
from dsp.samples import Samples
from tests.support.links import CLOCKS, chunks, deliver

pytestmark = pytest.mark.slow

KEEPING_TIME = ["true", "offset", "behind", "slow", "fast", "milliseconds", "nanoseconds"]


class Followed:
    """For each chunk's newest sample: when it came, its true age, and whether it would pass."""

    def __init__(self, *arguments, **settings):
        self.watch, rows, self.n_gaps = DeliveryWatch(128, 1000), [], 0
        for chunk in chunks(*arguments, **settings):
            samples = Samples.of(np.zeros((1, len(chunk.taken))))
            arrived, taken, rushed = deliver(self.watch, chunk, samples)[:, -1]
            self.n_gaps += np.count_nonzero(samples.gap_s)
            passes = arrived - taken <= 0.6 and not rushed and not samples.rate_fault.any()
            rows.append((arrived - 1000, arrived - chunk.taken[-1], passes))
        self.at, self.age, passes = np.array(rows).T
        self.passes = passes.astype(bool)

    @property
    def oldest_passed(self):
        return self.age[self.passes].max(initial=0)


def jitter(seed=0, most=0.05):
    rng = np.random.default_rng(seed)
    return lambda _: rng.uniform(0, most)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("size", [1, 8, 64])
def test_no_clock_stops_a_sound_headset(clock, size):
    link = Followed(40, size, clock, delay=jitter())
    assert link.passes.all()
    assert (link.n_gaps, link.watch.playback) == (0, False)
    assert (link.watch.rate_warning, link.watch.chunk_warning) == (None, None)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("length", "speed"), [(12, 10), (40, 10), (12, np.inf), (3, 2), (3, 1.1)])
def test_no_clock_lets_a_backlog_through(clock, length, speed):
    link = Followed(70, 8, clock, stalls=[(10, length, speed)], delay=jitter())
    assert link.oldest_passed < 0.65
    assert link.passes[link.at > 62].all()
    assert not link.watch.playback


@pytest.mark.parametrize("clock", CLOCKS)
def test_after_a_real_loss_the_headset_serves_again(clock):
    link = Followed(40, 8, clock, losses=[(10, 12)])
    assert link.passes[link.at > 26.2].all()


@pytest.mark.parametrize("clock", KEEPING_TIME)
@pytest.mark.parametrize("rate", [127.9, 128.1])
def test_a_delay_that_stays_is_never_forgiven(clock, rate):
    rough = jitter()
    link = Followed(200, 32, clock, rate=rate, delay=lambda at: rough(at) + 3 * (at > 10))
    assert link.oldest_passed < 0.65


def test_nor_one_that_was_there_from_the_start():
    link = Followed(600, 32, delay=lambda _: 3)
    assert not link.passes.any()


@pytest.mark.parametrize("clock", KEEPING_TIME)
def test_a_stream_that_slowly_falls_behind_is_stopped(clock):
    assert Followed(60, 8, clock, delay=lambda at: 0.04 * at).oldest_passed < 1.0


@pytest.mark.parametrize("rate", [127.6, 128.4])
def test_stamps_counted_from_a_crystal_that_is_off_serve_for_an_hour(rate, monkeypatch):
    monkeypatch.setitem(CLOCKS, "counted", lambda taken, _: 1000 + (taken - 1000) * rate / 128)
    assert Followed(3600, 64, "counted", rate=rate).passes.all()


@pytest.mark.parametrize("jump", [-3600, -0.8, 3600])
def test_a_senders_clock_that_jumps_stops_nothing_for_long(jump, monkeypatch):
    monkeypatch.setitem(CLOCKS, "jumping", lambda taken, _: taken + 5000 + jump * (taken > 1010))
    link = Followed(60, 8, "jumping", losses=[(20, 5)])
    assert link.passes[(link.at < 20) | (link.at > 29.2)].all()


@pytest.mark.parametrize("clock", ["true", "at sending", "absent"])
@pytest.mark.parametrize("speed", [4, 12, 200])
def test_a_stream_that_runs_ahead_is_playback_for_good(clock, speed, monkeypatch):
    if clock == "true":
        monkeypatch.setitem(CLOCKS, "true", lambda taken, _: 1000 + (taken - 1000) * speed)
    link = Followed(min(5, 100 / speed), 32, clock, rate=128.0 * speed)
    assert link.watch.playback
    assert not link.passes[link.at > 1.2].any()


def test_a_backlog_from_before_we_connected_is_no_playback():
    link = Followed(30, 8, stalls=[(0, 12, 10)])
    assert not link.watch.playback
    assert link.oldest_passed < 0.65
    assert link.passes[link.at > 20].all()


@pytest.mark.parametrize("size", [128, 256])
def test_long_chunks_get_advice(size):
    assert "smaller chunk size" in Followed(10, size).watch.chunk_warning


@pytest.mark.parametrize("clock", ["offset", "milliseconds"])
def test_an_early_loss_does_not_cost_the_senders_clock(clock):
    link = Followed(60, 8, clock, losses=[(0.6, 3)], delay=lambda at: 5 * (at > 20))
    assert link.passes[(link.at > 8) & (link.at < 20)].all()
    assert link.oldest_passed < 0.65


@pytest.mark.parametrize("speed", [1.5, 2, 10])
def test_a_fast_crystal_does_not_make_catching_up_a_playback(speed):
    link = Followed(1260, 32, "offset", stalls=[(1200, 12, speed)], rate=128.13)
    assert (link.watch.playback, link.passes[-1]) == (False, True)


def test_nor_does_a_backlog_from_the_start_that_is_caught_up_slowly():
    link = Followed(40, 8, stalls=[(0, 8, 2)])
    assert (link.watch.playback, link.passes[-1]) == (False, True)


def test_a_stream_on_the_edge_of_rushing_is_steadily_refused():
    link = Followed(40, 8, "at sending", rate=128 * 1.065)
    assert not link.passes[link.at > 6].any()


def test_a_delay_that_lasts_gets_advice():
    assert "start it again" in Followed(10, delay=lambda _: 1).watch.late_warning
    assert Followed(40, stalls=[(10, 12, 10)]).watch.late_warning is None
