"""Reports, history and exports, as a clinician's browser and a researcher's tools read them."""

import csv
import json
import shutil

import mne
import mne_bids
import numpy as np
import pytest

from acquisition.formats import open_recording
from acquisition.store.run_folder import folder_name
from models.runtime import STARTER_PATH
from models.training.manifest import read_manifest
from tests.support.signals import stored, synthetic, write_csv

ODD = "=../<script>alert(1)</script>[b]\x1b$x$"


@pytest.fixture
def browse(chromium):
    def text_of(path):
        page, trouble = chromium.new_page(offline=True), []
        for event in ("pageerror", "dialog", "console"):
            page.on(event, lambda happened: trouble.append(happened))
        page.on(
            "request", lambda request: request.url == path.as_uri() or trouble.append(request.url)
        )
        page.goto(path.as_uri())
        assert trouble == []
        assert page.locator("script").count() == 0
        return page.inner_text("body")

    return text_of


def test_odd_text_stays_text_everywhere(monitor, browse):
    shutil.copy(STARTER_PATH, monitor.folder / "=$<b>x.onnx")
    monitor.start("--board synthetic --speed max --model =$<b>x.onnx --patient", ODD).finish()
    (run,) = monitor.runs
    monitor.run("note --side left --nihss 3 --remark", ODD, run)
    monitor.run("report", run)
    history = "".join(monitor.run("history --manifest m.csv", ODD).lines)
    assert "\x1b" not in history
    assert "[b]" in history
    report = browse(run / "report.html")
    sections = (
        "99% of it was usable",
        "healthy range",
        "Head maps",
        "Alpha reactivity",
        "mu ERD",
        "Wavelet",
        "not validated on patients",
        "simulated",
        "NIHSS 3",
        "=$<b>x",
    )
    assert [text for text in sections if text.lower() not in report.lower()] == []
    assert report.count("<script>alert(1)</script>") == 2
    assert "<script>alert(1)</script>" in browse(run.parent / "history.html")
    monitor.run("export", run)
    for table in (monitor.folder / "m.csv", *(run / "export").glob("*.csv")):
        assert not [
            cell
            for row in csv.reader(table.read_text("utf-8-sig").splitlines())
            for cell in row
            if cell.startswith("=")
        ]
    assert [
        (entry.path, entry.label, entry.simulated)
        for entry in read_manifest(monitor.folder / "m.csv")
    ] == [(run, "minor_stroke", True)]


@pytest.mark.parametrize("code", ["..", "../x", "/etc", "a\\b", "CON", "x.", "-rf", "a\nb"])
def test_a_patient_code_is_one_harmless_name(code):
    name = folder_name(code)
    assert not set(name) & set("/\\\n")
    assert name.strip(".-") == name != "CON"


def test_reports_of_therapy_in_indonesian_and_of_no_signal(monitor, browse):
    monitor.run(
        "start --board synthetic --speed max --protocol therapy --trials 6 --language id --json "
        "--mqtt off --patient A"
    )
    monitor.run(
        "replay --speed max --json --patient B --out",
        monitor.data,
        write_csv(monitor.folder / "flat.csv", np.full((14, 3000), 4200.0)),
    )
    therapy, flat = (browse(run / "report.html") for run in monitor.runs)
    expected = ("Percobaan terapi", "Alarm palsu", "Asal bukti", "belahan otak kiri", "acak 50%")
    assert [text for text in expected if text not in therapy] == []
    (visit,) = json.loads(monitor.run("history A --json --language id").lines[0])["visits"]
    assert visit["therapy"]["score"]["hits"] == visit["trials"]["hits"] > 0
    assert "Waktu picu" in browse(monitor.runs[0].parent / "history.html")
    assert "too little clean signal to say anything" in flat
    assert "one-sided slowing" not in flat.partition("For researchers")[0]


def test_history_marks_real_change_and_compares_like_with_like(monitor):
    def visit(name, eeg):
        cues = "onset\tduration\ttrial_type\n0\t60\teyes_open\n"
        (monitor.folder / name.replace(".csv", "_events.tsv")).write_text(cues)
        monitor.run(
            "replay --speed max --json --no-report --patient P --out",
            monitor.data,
            write_csv(monitor.folder / name, eeg),
        )

    ill = synthetic(120, lesion="left", severity="moderate")
    visit("first.csv", ill[:, :7680])
    visit("same.csv", ill[:, 7680:])
    visit("better.csv", synthetic(60))
    visit("short.csv", synthetic(20))
    visit("fewer.csv", np.vstack([np.zeros((1, 7680)), synthetic(60)[1:]]))
    monitor.start("--board synthetic --speed max --duration 60 --patient P").finish()
    monitor.runs[1].joinpath("results.jsonl").write_text("")
    visits = [
        each["indices"]["eyes_open"]
        for each in json.loads(monitor.run("history P --json").lines[0])["visits"]
    ]
    assert [each["compared_with"] for each in visits] == [None, 1, 1, 1, 1, None]
    assert set(visits[1]["changes"].values()) == {"same"}
    marked = ("slowing_asymmetry", "band_asymmetry_theta", "pdbsi")
    assert [visits[2]["changes"][name] for name in marked] == ["up", "up", "down"]
    assert len(visits[4]["shared_sensors"]) == 12
    assert "pdbsi" not in visits[3]["changes"]
    assert "repeat recordings" in "".join(monitor.run("history P").lines)


@pytest.mark.parametrize("duration", [70, 70.25, 70.1])
def test_exports_read_back_with_mne_and_mne_bids(monitor, duration):
    monitor.start(f"--board synthetic --speed max --duration {duration} --patient P7").finish()
    edf, root, table = (
        monitor.folder / line.strip()
        for line in monitor.run("export --out shared", monitor.runs[0]).lines
    )
    expected = stored(monitor.runs[0])
    path = mne_bids.find_matching_paths(root, subjects="P7", extensions=".edf")[0]
    for raw in (
        mne.io.read_raw_edf(edf, infer_types=True, verbose="error"),
        mne_bids.read_raw_bids(path, verbose="error"),
    ):
        np.testing.assert_allclose(
            raw.get_data(units="uV")[:, : expected.shape[1]], expected, atol=0.01
        )
        assert [(a["description"], a["onset"]) for a in raw.annotations][:2] == [
            ("eyes_open", 0),
            ("raise_right", 60),
        ]
    assert open_recording(edf).simulated
    assert stored(edf).shape == expected.shape
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert (
        len(rows),
        rows[0]["pdbsi"],
        rows[59]["cue"],
        rows[60]["cue"],
        rows[60]["starter_label"],
    ) == (70, "", "eyes_open", "raise_right", "no_stroke")


def test_a_therapy_leaves_its_results_on_the_terminal(monitor, terminal):
    words = "start --board synthetic --speed max --protocol therapy --trials 3 --mqtt off"
    ended = monitor.spawn(f"{words} --no-report", stdin=terminal.theirs, stdout=terminal.theirs)
    closing = " ".join(ended.finish().errors.split())
    expected = ("False alarms in rest trials", "back of the head", "left hemisphere")
    assert [text for text in expected if text not in closing] == []
