"""The EEG on paper has the scale that its caption states."""

import re

import numpy as np
import pytest

from acquisition.formats import open_recording
from monitor.report import strips
from tests.support.signals import write_csv


def test_a_known_wave_is_drawn_at_15_mm_a_second_and_10_uv_a_mm_with_negative_up(tmp_path):
    times = np.arange(30 * 128) / 128
    eeg = np.tile(4200 + 3 * times + 50 * np.sin(2 * np.pi * 4 * times), (14, 1))
    eeg[0, 15 * 128 : 16 * 128] = np.nan
    (tmp_path / "wave.json").write_text('{"SamplingFrequency": 128}')
    recording = open_recording(write_csv(tmp_path / "wave.csv", eeg))
    (cut,) = strips._cut(recording, [10])
    first, second = re.findall(r'd="([^"]*)" fill', strips._picture(cut, recording, 10, None))[:2]
    assert (first.count("M"), second.count("M")) == (2, 1)  # what is missing is not bridged
    x_mm, y_mm = np.array(second[1:].split(), float).reshape(-1, 2).T / 10
    assert x_mm[128] - x_mm[0] == pytest.approx(15)
    assert y_mm - y_mm.mean() == pytest.approx(5 * np.sin(2 * np.pi * 4 * times[:1280]), abs=0.15)


def test_the_typical_stretch_is_the_middle_of_the_longest_clean_one():
    assert strips._typical_start([True] * 5 + [False] * 5 + [True] * 30) == 20
    assert strips._typical_start([False] * 40) == 15
