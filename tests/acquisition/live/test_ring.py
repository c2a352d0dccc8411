import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from acquisition.formats.gaps import GapFinder
from acquisition.live.delivery import DeliveryWatch
from acquisition.live.ring import Ring, allocate
from dsp.samples import Samples


def block(count):
    return Samples.of(np.zeros((1, count)))


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 70)), max_size=40))
def test_every_sample_is_read_once_in_order_or_counted_as_overrun(steps):
    memory = allocate(400)
    writer, reader, expected = Ring(memory, 1), Ring(memory, 1), 0
    for writes, count in [*steps, (False, 1000)]:
        if writes:
            numbers = writer.n_written + np.arange(count, dtype=float)
            writer.write(Samples.of(numbers[None]), np.tile(numbers, (3, 1)), 1.0)
            continue
        unread, delivery = writer.n_written - expected, reader.read(count)
        assert delivery.n_overrun == max(unread - reader.capacity, 0)
        expected += delivery.n_overrun
        assert delivery.samples.eeg[0].tolist() == list(
            range(expected, expected + len(delivery.samples))
        )
        expected += len(delivery.samples)
    assert expected == writer.n_written


def test_a_counter_shows_lost_samples_but_not_its_wrap():
    samples = block(290)
    samples.counter[:] = np.delete(np.arange(300), range(200, 210)) % 128
    GapFinder(128).mark(samples)
    assert np.flatnonzero(samples.gap_s).tolist() == [200]
    assert samples.gap_s[200] == 10 / 128


def test_timestamps_in_bursts_are_no_gap():
    samples = block(1024)
    samples.timestamp[:] = 100 + np.arange(1024) // 128
    GapFinder(128).mark(samples)
    assert not samples.gap_s.any()


def test_silence_is_a_gap_and_long_chunks_are_not():
    watch, blocks = DeliveryWatch(128, 0), [block(256) for _ in range(5)]
    for samples, now in zip(blocks, (2, 4, 6, 8, 14), strict=True):
        watch.receive(samples, now)
    assert [bool(samples.gap_s.any()) for samples in blocks] == [False] * 4 + [True]
    assert watch.stall_after_s <= 4
    assert watch.rate_warning is None
