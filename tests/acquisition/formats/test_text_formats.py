import gzip
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.errors import RecordingError
from acquisition.formats import ReadOptions, open_recording
from acquisition.formats.overview import overview
from dsp.montage import EPOC
from protocol.records import to_plain
from tests.support.signals import DATA, needs_data, synthetic, write_csv

EEG = synthetic(0.5).round(2)
NAMES = ",".join(EPOC)


def rows(prefix=lambda n: "", suffix=""):
    return "".join(
        f"{prefix(n)}{','.join(f'{v:.2f}' for v in row)}{suffix}\n" for n, row in enumerate(EEG.T)
    )


def read(path, **options):
    recording = open_recording(path, ReadOptions(**options))
    return recording, np.hstack([block.eeg for block in recording.blocks()])


DIALECTS = {
    "plain": (f"{NAMES}\n{rows()}", 128),
    "emotivpro": (
        "title:x, sampling rate:eeg_256;mot_64, version:2.2\nTimestamp,EEG.Counter,"
        + ",".join(f"EEG.{site}" for site in EPOC)
        + ",CQ.AF3,POW.AF3.Theta\n"
        + rows(lambda n: f"{1.7e9 + n / 256},{n},", ",4,"),
        256,
    ),
    "testbench": (
        f"title:x, sampling:128, labels:COUNTER {' '.join(EPOC)} GYROX, chan:16\n"
        + rows(lambda n: f"{n},", ",1700"),
        128,
    ),
    "openvibe": (
        f"Time:128Hz,Epoch,{NAMES},Event Id\n" + rows(lambda n: f"{n / 128},0,", ","),
        128,
    ),
    "cortex": (
        f"time, COUNTER, {NAMES}, MARKERS\n" + rows(lambda n: f"{1.6e9 + n / 128}, {n}, ", ", []"),
        128,
    ),
    "emokit": (
        "Timestamp,"
        + ",".join(f"{s} Value" for s in EPOC)
        + ",F3 Quality\n"
        + rows(lambda n: f"2018-01-30 09:50:{8 + n / 128:09.6f},", ",0"),
        128,
    ),
    "r": (",".join(f'"{site}"' for site in EPOC) + "\n" + rows(lambda n: f'"{n + 1}",'), 128),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(tmp_path, dialect):
    content, sfreq = DIALECTS[dialect]
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(content.encode()))
    recording, eeg = read(tmp_path / "a.csv.gz")
    assert (recording.sfreq, recording.channels) == (sfreq, EPOC)
    np.testing.assert_allclose(eeg, EEG)


@given(
    separator=st.sampled_from([",", ";", "\t", ", ", " ; "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    changes=st.sets(st.sampled_from(["comma", "lower", "title", "blank", "index", "cut"])),
)
def test_resaved_files_read_alike(tmp_path_factory, separator, encoding, newline, changes):
    text = f",{NAMES}\n" + rows(lambda n: f"{n},") if "index" in changes else f"{NAMES}\n{rows()}"
    text = text.replace(",", separator)
    if "comma" in changes and "," not in separator:
        text = text.replace(".", ",")
    text = text.lower() if "lower" in changes else text
    text = text.replace("\n", "\n\n", 5) if "blank" in changes else text
    text = "Ward 3 – März\n" * ("title" in changes) + text + f"41{separator}42" * ("cut" in changes)
    path = tmp_path_factory.mktemp("resaved") / "a.csv"
    path.write_text(text, encoding, newline=newline)
    np.testing.assert_allclose(read(path)[1], EEG)


@given(
    st.sampled_from(sorted(DIALECTS)),
    st.lists(st.tuples(st.integers(0, 900), st.binary(max_size=6)), min_size=1, max_size=6),
)
def test_damage_is_read_or_refused_but_never_crashes(tmp_path_factory, dialect, edits):
    content = bytearray(DIALECTS[dialect][0].encode())
    for at, junk in edits:
        content[at : at + 3] = junk
    path = tmp_path_factory.mktemp("damaged") / "a.csv"
    path.write_bytes(content)
    try:
        found = to_plain(overview(open_recording(path)))
    except RecordingError as error:
        assert "a.csv" in str(error)
    else:
        assert json.loads(json.dumps(found, allow_nan=False))["n_samples"] <= EEG.shape[1] + len(
            edits
        )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (rows(), "--channels"),
        ("Timestamp,POW.AF3.Theta,POW.AF4.Theta\n1.5,7,3\n2.5,3,9\n", "no raw EEG"),
        (
            f"{NAMES}\n".replace(",", ";") + (";".join(["401.089.746"] * 14) + "\n") * 9,
            "spreadsheet",
        ),
        (f"{NAMES}\n" + rows().replace(".", ","), "decimal"),
        ("1" * 100_000, "line"),
        (",".join(["1.5"] * 2000) + "\n", "columns"),
    ],
    ids=range(7),
)
def test_refusals_name_the_cause(tmp_path, content, cause):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(RecordingError, match=cause):
        read(tmp_path / "a.csv")


def test_thousands_marks_and_a_row_of_totals(tmp_path):
    eeg = np.where(np.arange(64) % 2, EEG, EEG.round())
    lines = [";".join(f"{value:,.2f}".removesuffix(".00") for value in row) for row in eeg.T]
    total = ";".join(["Total", *["9,999.5"] * 13])
    (tmp_path / "a.csv").write_text("\n".join([";".join(EPOC), *lines, total, ""]))
    np.testing.assert_allclose(read(tmp_path / "a.csv")[1], eeg)


def test_labels_with_spaces_in_a_file_with_tabs(tmp_path):
    (tmp_path / "a.tsv").write_text(DIALECTS["emokit"][0].replace(",", "\t"))
    np.testing.assert_allclose(read(tmp_path / "a.tsv")[1], EEG)


def test_flags_settle_a_file_without_a_header(tmp_path):
    (tmp_path / "a.txt").write_text(rows().replace(",", " "))
    assert "assumed" in read(tmp_path / "a.txt", channels=EPOC)[0].warnings[0]
    recording, eeg = read(tmp_path / "a.txt", channels=EPOC, rate=256)
    assert (recording.sfreq, recording.warnings) == (256, [])
    np.testing.assert_allclose(eeg, EEG)


def test_memory_does_not_grow_with_length(tmp_path):
    peaks = []
    for seconds in (30, 240):
        path = write_csv(tmp_path / "a.csv", np.tile(EEG, 2 * seconds))
        tracemalloc.start()
        assert overview(open_recording(path)).n_samples == 128 * seconds
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@needs_data
def test_every_real_file_gives_its_values_or_its_refusal():
    refused = {
        "pro2023-epocx-no-raw-eeg.csv": "no raw EEG",
        "openvibe-excel-thousands.csv": "spreadsheet",
    }
    for name, expected in json.loads((DATA / "formats/expected.json").read_text()).items():
        path, order = DATA / "formats" / name, tuple(expected["eeg_channel_order"])
        if name in refused:
            with pytest.raises(RecordingError, match=refused[name]):
                read(path)
            continue
        unnamed = "headerless" in name or "brainflow" in name
        recording, eeg = read(path, channels=order if unnamed else None)
        assert (recording.sfreq, recording.channels, eeg.shape[1]) == (
            expected["sample_rate_hz"],
            order,
            expected["n_samples"],
        ), name
        for site in ("AF3", "O2"):
            found = (eeg[order.index(site), 0], eeg[order.index(site)].mean())
            assert found == pytest.approx(
                (expected[site]["first_uV"], expected[site]["mean_uV"]), abs=0.01
            ), name
