"""The ways in which data comes in."""

import shutil

import edfio
import pytest
from scipy import signal

from dsp.montage import EPOC
from models.errors import ModelError
from models.training.manifest import read_manifest
from tests.models.support import load
from tests.support.signals import synthetic, write_csv


def test_one_recording_under_two_names_stays_in_one_fold(small):
    write_csv(small.with_name("2.csv"), synthetic(20, seed=0)[:, 100:] + 7)
    data, warnings = load(small, "bands")
    assert data.groups[0] == data.groups[2]
    assert any("0.csv" in text and "2.csv" in text for text in warnings)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("gone.csv,q,a", "does not exist"),
        ("0.csv,q,", "no label"),
        ("0.csv,q,c", "Too few"),
        ("0.csv,p1,a", "earlier row"),
        ("m.csv,q,a", "m.csv"),
    ],
)
def test_a_faulty_row_is_named(small, row, cause):
    small.write_text(small.read_text() + row)
    with pytest.raises(ModelError, match=cause) as caught:
        load(small, "bands")
    assert "row 10" in str(caught.value)


def test_bids_at_500_hz_with_ten_of_our_sites_and_nihss(tmp_path):
    sites, rows = [s for s in EPOC if s[:2] not in ("AF", "FC")], ["participant_id\tNIHSS"]
    for n in range(6):
        eeg = signal.resample(synthetic(20, seed=n) - 4200, 10_000, axis=1)
        (folder := tmp_path / f"sub-0{n}" / "eeg").mkdir(parents=True)
        signals = [
            edfio.EdfSignal(eeg[EPOC.index(s)], 500, label=s, physical_dimension="uV")
            for s in sites
        ]
        edfio.Edf(signals).write(folder / f"sub-0{n}_task-mi_eeg.edf")
        rows.append(f"sub-0{n}\t{(3, 9)[n % 2]}")
    (tmp_path / "participants.tsv").write_text("\n".join(rows))
    for name in ("bands", "mlp-lm", "stats-cnn"):
        data = load(tmp_path, name)[0]
        assert (data.labels, data.montage.channels, len(data.cases)) == (
            ["minor_stroke", "moderate_stroke"],
            tuple(sites),
            6,
        )
    shutil.rmtree(tmp_path / "sub-05")
    with pytest.raises(ModelError, match="row 7"):
        read_manifest(tmp_path)
