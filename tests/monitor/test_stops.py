"""What counts as a decoder's stop, on run folders that hold no more than each case needs."""

from types import SimpleNamespace

from acquisition.store import locks
from acquisition.store.run_folder import RunFolder
from acquisition.store.stops import Stop
from monitor.analysis.stops import Fate, fate_of, is_stop


def decoder(*marks):
    return SimpleNamespace(marks=lambda: set(marks), stopped=None)


def test_a_stop_reaches_back_through_the_runs_between(tmp_path):
    (run := RunFolder(tmp_path)).decoder.touch()
    stops = [Stop(code="fires_at_rest", decoders=["b", "c"])]
    assert fate_of(decoder("a"), [], stops, None) is Fate.SOUND
    assert fate_of(decoder("a"), [run], stops, lambda _: decoder("a", "b")) is Fate.STOPPED


def test_a_run_has_no_verdict_yet_while_it_lasts(tmp_path):
    (run := RunFolder(tmp_path)).decoder.touch()
    lock = locks.acquire(run.lock_key)
    assert fate_of(decoder("a"), [run], [], lambda _: decoder("a")) is Fate.SOUND
    lock.release()
    assert fate_of(decoder("a"), [run], [], lambda _: decoder("a")) is Fate.UNKNOWN


def test_the_code_is_a_stop_under_any_sentence():
    assert is_stop(SimpleNamespace(reason_code="fires_at_rest", reason="other words"))
    assert not is_stop(SimpleNamespace(reason_code=None, reason="other words"))
