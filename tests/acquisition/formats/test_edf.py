import edfio
import mne
import numpy as np
import pytest

from acquisition.errors import RecordingError
from acquisition.formats import open_recording
from dsp.montage import EPOC
from tests.support.signals import DATA, needs_data, synthetic

EEG = synthetic(4)


def write(path, kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(row / 1000, 128, label=f"EEG {site}", physical_dimension="mV")
        for site, row in zip(EPOC, EEG, strict=True)
    ]
    signals.append(signal(np.arange(8.0), 2, label="CQ_AF3"))
    kind(signals, annotations=[edfio.EdfAnnotation(1, 2, "Eyes closed")]).write(path)
    return path


def signal_of(recording):
    return np.hstack([block.eeg for block in recording.blocks()])


@pytest.mark.parametrize(
    ("name", "kinds"), [("a.edf", ()), ("a.BDF", (edfio.Bdf, edfio.BdfSignal))]
)
def test_units_labels_and_annotations(tmp_path, name, kinds):
    recording = open_recording(write(tmp_path / name, *kinds))
    assert recording.channels == EPOC
    assert [(c.name, c.onset_s, c.duration_s) for c in recording.protocol.cues] == [
        ("eyes_closed", 1, 2)
    ]
    np.testing.assert_allclose(signal_of(recording), EEG, atol=0.02)


def test_a_cut_off_file_gives_its_whole_records(tmp_path):
    path = write(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-100])
    recording = open_recording(path)
    assert signal_of(recording).shape == (14, 384)
    assert recording.warnings


def test_a_broken_header_is_refused(tmp_path):
    path = write(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(RecordingError):
        open_recording(path)


@needs_data
def test_a_real_file_matches_mne():
    path = DATA / "imagery/S001R04.edf"
    expected = mne.io.read_raw_edf(path, verbose="error").get_data(units="uV")
    np.testing.assert_allclose(signal_of(open_recording(path)), expected, atol=1e-6)
