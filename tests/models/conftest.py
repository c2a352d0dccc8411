import numpy as np
import pytest

from acquisition.synthetic.cohort import write_recording
from dsp.montage import EPOC
from dsp.samples import Samples
from protocol.builtin import STANDARD
from tests.support.signals import synthetic


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Twelve people. The odd ones have a theta rhythm planted at P7 and, inverted, at P8."""
    folder, rows = tmp_path_factory.mktemp("cohort"), ["file,person,label"]
    for number in range(12):
        samples = Samples.of(synthetic(180, STANDARD, seed=100 + number))
        samples.timestamp[:] = np.arange(len(samples)) / 128
        phase = np.cumsum(
            np.random.default_rng(number).normal(2 * np.pi * 5.5 / 128, 0.1, len(samples))
        )
        samples.eeg[[EPOC.index("P7"), EPOC.index("P8")]] += (
            number % 2 * np.array([[16], [-16]]) * np.sin(phase)
        )
        write_recording(folder / f"{number}.csv", [samples], STANDARD)
        rows.append(f"{number}.csv,p{number},{('control', 'planted')[number % 2]}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder / "manifest.csv"
