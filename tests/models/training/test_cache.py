import os
from dataclasses import replace

import numpy as np
import pytest

from acquisition.formats import ReadOptions, open_recording
from acquisition.formats.events import Event
from dsp.montage import EPOC, Montage
from models.methods import METHODS
from models.training import cache as cache_module
from models.training import loading
from models.training.cache import Cache, Extracted, key_of
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from tests.support.signals import seconds_in, synthetic, write_csv

pytestmark = pytest.mark.slow


@pytest.fixture
def load(small, monkeypatch):
    """Returns the examples, the warnings, and the files whose signal had to be read."""

    def counting(entry, **settings):
        read.append(entry.path.name)
        return extract(entry, **settings)

    def load_with(*options, name="bands", rate=None):
        read.clear()
        method, workers = METHODS[name], Workers(cache=Cache(small.with_name("cache")))
        data, warnings = loading.load_dataset(
            read_manifest(small), method, method.settings(options), ReadOptions(rate), workers
        )
        return [case.recordings[0] for case in data.cases], warnings, list(read)

    read, extract = [], loading._extract
    monkeypatch.setattr(loading, "_extract", counting)
    return load_with


def test_only_what_has_changed_is_read_again(load, small, monkeypatch):
    examples, warnings, read = load()
    again = load("c=0.5")
    np.testing.assert_array_equal(again[0], examples)
    assert (len(read), again[1:]) == (8, (warnings, []))
    before = small.with_name("3.csv").stat()
    os.utime(
        write_csv(small.with_name("3.csv"), synthetic(20, seed=33)), ns=(0, before.st_mtime_ns)
    )
    small.with_name("5_events.tsv").write_text("onset\tduration\ttrial_type\n0\t9\teyes_closed\n")
    assert load()[2] == ["3.csv", "5.csv"]
    assert len(load("features=indices")[2]) == len(load("pairs=F3,O1")[2]) == 8
    assert len(load(rate=129)[2]) == 8
    monkeypatch.setattr(cache_module, "code_version", lambda: "the next release")
    assert len(load()[2]) == 8


def test_a_seam_that_another_file_marks_is_part_of_the_key(small):
    recording = open_recording(small.with_name("3.csv"))
    with_seam = replace(recording, events=[Event(5, 0, "New Segment")])
    assert key_of(recording, ReadOptions(), "") != key_of(with_seam, ReadOptions(), "")


def test_it_is_private_and_a_damaged_entry_is_only_a_miss(load, small):
    examples, _, _ = load()
    paths = sorted(small.with_name("cache").iterdir())
    assert {path.stat().st_mode & 0o077 for path in (paths[0].parent, *paths)} == {0}
    paths[0].write_bytes(paths[0].read_bytes()[:-30])
    content = bytearray(paths[1].read_bytes())
    content[len(content) // 2] ^= 1
    paths[1].write_bytes(content)
    again, _, read = load()
    np.testing.assert_array_equal(again, examples)
    assert len(read) == 2


def test_it_drops_what_was_used_longest_ago_and_nothing_of_others(tmp_path):
    cache, keys = Cache(tmp_path, max_bytes=20_000), [letter * 64 for letter in "abc"]
    (tmp_path / "notes.txt").write_bytes(bytes(50_000))
    for age, key in enumerate(keys):
        cache.put(key, Extracted(np.zeros(1000), frozenset({1}), []))
        os.utime(tmp_path / f"{key}.npz", (age, age))
    cache.get(keys[0])
    cache.trim()
    assert [cache.get(key) is not None for key in keys] == [True, False, True]
    assert (tmp_path / "notes.txt").exists()


def test_a_folder_that_cannot_be_made_costs_only_time(load, small):
    small.with_name("cache").write_text("a file in the way")
    assert len(load()[2]) == len(load()[2]) == 8


@pytest.mark.parametrize("name", ["bands", "mlp-lm", "fft-cnn", "stats-cnn"])
def test_options_outside_the_key_do_not_change_the_examples(name):
    def last_example(options):
        extractor = method.extractor(Montage(EPOC), options)
        return [extractor.push(second) for second in seconds][-1]

    method, seconds = METHODS[name], seconds_in(synthetic(20))
    others = {"pairs": ["F3"]} | {
        option_name: option.choices[-1]
        for option_name, option in method.options.items()
        if option.choices and not option.shapes_examples
    }
    usual = last_example(method.settings())
    assert usual is not None
    np.testing.assert_array_equal(last_example(method.settings() | others), usual)


def test_the_command_can_do_without(monitor, small):
    folder = monitor.folder / "cache/stroke-eeg-monitor/features"
    monitor.env["MONITOR_CACHE"] = "off"
    plain = monitor.run("evaluate --method bands --jobs 1 --json", small).lines
    assert not folder.exists()
    assert monitor.run("evaluate --method bands --jobs 1 --json --cache", small).lines == plain
    assert len(list(folder.iterdir())) == 8
