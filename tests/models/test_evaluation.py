"""Honest scores, and the ways in which data comes in."""

import json
import shutil

import edfio
import numpy as np
import pytest
from scipy import signal
from sklearn import metrics

from dsp.montage import EPOC
from models.errors import ModelError
from models.learners.folds import split_groups
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from models.training.scores import score
from models.training.validation import Plan, cross_validate
from tests.models.conftest import load
from tests.support.signals import synthetic, write_csv


def test_scores_match_scikit_learn():
    rng = np.random.default_rng(0)
    y, second = rng.integers(2, size=50), rng.random(50)
    found, called = score(y, np.c_[1 - second, second], ["a", "b"]), second > 0.5
    expected = {
        "accuracy": metrics.accuracy_score(y, called),
        "balanced_accuracy": metrics.balanced_accuracy_score(y, called),
        "sensitivity": metrics.recall_score(y, called),
        "specificity": metrics.recall_score(y, called, pos_label=0),
        "precision": metrics.precision_score(y, called),
        "f1": metrics.f1_score(y, called),
        "auc": metrics.roc_auc_score(y, second),
    }
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, abs=1e-4)
        assert found["intervals"][name][0] < value < found["intervals"][name][1]


@pytest.mark.parametrize("n_folds", [0, 3])
def test_folds_keep_groups_whole(n_folds):
    groups = np.repeat(np.arange(10), 3)
    folds = split_groups(groups % 2, groups, n_folds, seed=1)
    assert sorted(row for _, test in folds for row in test) == list(range(30))
    assert all(set(groups[training]).isdisjoint(groups[test]) for training, test in folds)


def test_coin_flip_labels_score_at_chance_although_each_person_is_recognisable(tmp_path):
    rng, rows = np.random.default_rng(0), ["file,person,label"]
    for person, label in enumerate(rng.permutation(["heads", "tails"] * 15)):
        eeg = 4200 + (synthetic(66, seed=person) - 4200) * rng.lognormal(0, 0.25, (14, 1))
        for part, piece in enumerate(np.split(eeg, 3, axis=1)):
            rows.append(
                f"{write_csv(tmp_path / f'{person}-{part}.csv', piece).name},p{person},{label}"
            )
    (tmp_path / "m.csv").write_text("\n".join(rows))
    scores = cross_validate(load(tmp_path / "m.csv", "bands")[0], Plan(repeats=2), Workers()).scores
    assert scores["n_people"] == 30
    assert scores["accuracy"] < 0.7
    assert scores["intervals"]["auc"][0] < 0.5


@pytest.fixture
def small(tmp_path):
    rows = [
        f"{write_csv(tmp_path / f'{n}.csv', synthetic(20, seed=n)).name},p{n},{'ab'[n % 2]}"
        for n in range(8)
    ]
    (tmp_path / "m.csv").write_text("\n".join(["file,person,label", *rows, ""]))
    return tmp_path / "m.csv"


def test_one_recording_under_two_names_stays_in_one_fold(small):
    write_csv(small.with_name("2.csv"), synthetic(20, seed=0)[:, 100:] + 7)
    data, warnings = load(small, "bands")
    assert data.groups[0] == data.groups[2]
    assert any("0.csv" in text and "2.csv" in text for text in warnings)


def test_poor_signal_is_counted_as_an_abstention(small):
    write_csv(small.with_name("0.csv"), np.full((14, 2560), 4200.0))
    scores = cross_validate(load(small, "logistic")[0], Plan(0), Workers()).scores
    assert (scores["n_people"], scores["n_abstained"], np.sum(scores["confusion_matrix"])) == (
        8,
        1,
        7,
    )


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


def test_the_commands_from_cohort_to_bedside(monitor):
    monitor.run("simulate --cohort cohort --people 9 --duration 25")
    monitor.run(
        "select channels cohort --method bands --search exhaustive --size 7 --jobs 1 --out "
        "chosen.json"
    )
    monitor.run(
        "train cohort/manifest.csv --method bands --selection chosen.json --folds 3 --jobs 2 "
        "--out mine.onnx --html page.html"
    )
    assert "Confusion matrix" in (monitor.folder / "page.html").read_text()
    scores = json.loads(monitor.run("evaluate cohort --model mine.onnx --jobs 1 --json").lines[0])
    assert (scores["n_people"], scores["evidence"], len(scores["labels"])) == (9, "simulated", 3)
    assert "flatter" in scores["warnings"][0]
    for name in ("torch", "sklearn", "onnx", "joblib", "scipy"):
        (monitor.folder / f"{name}.py").write_text(f"raise ModuleNotFoundError(name='{name}')")
    summary = (
        monitor.start(
            "--board synthetic --speed max --duration 25 --model mine.onnx --model starter"
        )
        .finish()
        .messages[-1]
    )
    assert [(each["model"], bool(each["label"])) for each in summary["classification"]] == [
        ("mine", True),
        ("starter", True),
    ]
    assert "[train]" in monitor.refuses("train cohort --out other.onnx")
    (monitor.folder / "mine.onnx").unlink()
    assert monitor.replay(monitor.runs[0])[-1]["classification"] == summary["classification"]
    monitor.run("note synthetic --nihss 3")
    monitor.run("history synthetic --manifest visits.csv")
