import gzip
import sys
import tracemalloc

import mne
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from acquisition.errors import RecordingError
from protocol.builtin import TherapyPlan
from protocol.files import load_protocol
from tests.support.recordings import (
    SITES,
    cues_in,
    noise,
    opened,
    warned,
    write_edf,
    write_xdf,
    xdf_stream,
)

EEG = noise(4, 1280)
STAMPS = 500 + np.arange(1280) / 128


def write_with_mne(path, eeg=EEG * 1e-6, notes=((1, 2, "Eyes Closed"), (4, 0, "769")), first=0):
    raw = mne.io.RawArray(eeg, mne.create_info(list(SITES), 128, "eeg"), first, verbose="error")
    raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
    if ".fif" in path.name:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz", "a.vhdr", "a.set"])
def test_what_mne_reads_with_its_annotations(tmp_path, capfd, name):
    path = write_with_mne(tmp_path / name, first=300 if "fif" in name else 0)
    recording, samples = opened(
        path.with_suffix(".eeg") if "vhdr" in name else path, cues="769=left:4"
    )
    np.testing.assert_allclose(samples.eeg, EEG, atol=1e-3)
    assert (recording.channels, recording.sfreq, recording.warnings) == (SITES, 128, [])
    assert cues_in(recording) == [("eyes_closed", 1, 2), ("imagine_left", 4, 4)]
    assert capfd.readouterr() == ("", "")


def test_a_stimulus_channel_bad_channels_and_microvolts_stored_as_volts(tmp_path):
    info = mne.create_info([*SITES, "STI 014"], 128, ["eeg"] * 4 + ["stim"])
    info["bads"] = ["F4"]
    codes = np.where(np.arange(1280) == 640, 2, 0)
    mne.io.RawArray(np.vstack([EEG, codes]), info, verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    recording, samples = opened(tmp_path / "a_raw.fif", cues="2=right:3")
    np.testing.assert_allclose(samples.eeg, EEG, atol=1e-3)
    assert cues_in(recording) == [("imagine_right", 5, 3)]
    assert warned(recording, "F4 as bad")
    assert warned(recording, "too large")


def test_a_seam_is_a_gap_and_no_cue(tmp_path):
    recording, samples = opened(write_with_mne(tmp_path / "a.set", notes=[(3, 1.5, "boundary")]))
    assert (np.flatnonzero(samples.gap_s).tolist(), len(samples)) == ([384], 1280)
    assert (cues_in(recording), recording.warnings) == ([], [])


def test_a_missing_part_is_named(tmp_path):
    write_with_mne(tmp_path / "a.vhdr").with_suffix(".eeg").rename(tmp_path / "b.eeg")
    with pytest.raises(RecordingError, match=r"a\.eeg.*missing"):
        opened(tmp_path / "a.vhdr")
    with pytest.raises(RecordingError, match=r"b\.vhdr is missing"):
        opened(tmp_path / "b.eeg")


def amplifier(number=1, stamps=STAMPS, **more):
    return xdf_stream(number, EEG.T / 1000, stamps, labels=SITES, unit="millivolts", **more)


def markers(offset=500):
    return xdf_stream(7, [["Eyes Opened"], ["769"]], [1, 9], "cues", "Markers", 0, offset=offset)


def test_xdf_markers_on_their_own_clock_stay_on_their_samples_across_a_gap(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", markers(), amplifier(stamps=STAMPS + 3 * (STAMPS >= 504)))
    recording, samples = opened(path, cues="769=left:2")
    np.testing.assert_allclose(samples.eeg, EEG, atol=1e-3)
    assert np.flatnonzero(samples.gap_s).tolist() == [512]
    assert cues_in(recording)[:2] == [("eyes_open", 1, 5), ("imagine_left", 6, 2)]
    astray, _ = opened(write_xdf(tmp_path / "b.xdf", markers(1.6e9), amplifier()))
    assert cues_in(astray) == []
    assert warned(astray, "another clock", "Eyes Opened")


def test_xdf_streams_are_never_guessed_between(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", amplifier(), amplifier(2, name="other", rate=256))
    with pytest.raises(RecordingError, match=r"--stream.*'amp'.*'other'"):
        opened(path)
    assert opened(path, stream="id1")[0].warnings == []
    assert warned(opened(path, stream="other")[0], "128.0 samples a second, not 256")


def test_a_cut_off_xdf_is_read_as_far_as_it_goes(tmp_path):
    path = write_xdf(tmp_path / "a.xdfz", amplifier())
    path.write_bytes(gzip.compress(path.read_bytes()[:-100]))
    recording, samples = opened(path)
    assert (len(samples), warned(recording, "cut off")) == (1216, True)


@given(
    st.lists(
        st.tuples(st.integers(4, 1500), st.binary(min_size=1, max_size=8)), min_size=1, max_size=3
    )
)
def test_a_damaged_xdf_is_read_or_refused(tmp_path_factory, edits):
    path = write_xdf(tmp_path_factory.mktemp("damaged") / "a.xdf", markers(), amplifier())
    content = bytearray(path.read_bytes())
    for at, junk in edits:
        content[at : at + len(junk)] = junk
    path.write_bytes(content)
    try:
        assert len(opened(path)[1]) <= 1280
    except RecordingError as error:
        assert "a.xdf" in str(error)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.xdf", "XDF"), ("a.fif", "FIF"), ("a.vhdr", "BrainVision"), ("a.set", "EEGLAB")],
)
def test_without_the_extra_the_format_and_the_cure_are_named(tmp_path, monkeypatch, name, kind):
    for library in ("mne", "pyxdf"):
        monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / name).write_bytes(b"x")
    with pytest.raises(RecordingError, match=rf"{kind} file.*pip install.*\[formats\]"):
        opened(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.mat", b"MATLAB 5.0 MAT-file", "MATLAB.*CSV"),
        ("a.bdf", b"/annex/objects/SHA256E-s1--00.bdf\n", "git-annex.*not downloaded"),
        ("a.set", b"../../.git/annex/objects/Xk/a.set", "git-annex"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.gdf", b"GDF 2.20", "GDF.*Convert"),
        ("a.npy", b"\x93NUMPY\x01", "NumPy"),
        ("a.edf.gz", gzip.compress(b"0       " + b" " * 600), "Unpack"),
    ],
    ids=range(7),
)
def test_what_we_recognise_and_do_not_read(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RecordingError, match=words):
        opened(tmp_path / name)


def test_a_link_into_an_annex_that_was_not_fetched(tmp_path):
    (tmp_path / "a.edf").symlink_to("../.git/annex/objects/Xk/a.edf")
    with pytest.raises(RecordingError, match="datalad get"):
        opened(tmp_path / "a.edf")


def packed(start, piece, megabytes=80):
    return gzip.compress(start) + gzip.compress(piece * ((1 << 20) // len(piece))) * megabytes


@pytest.mark.parametrize("name", ["a_events.tsv", "b.csv.gz", "b.xdfz", "b.fif.gz", "b.set"])
def test_a_small_file_cannot_unpack_into_all_the_memory(tmp_path, name):
    if name == "b.set":
        scipy.io.savemat(tmp_path / name, {"data": np.zeros((10, 1 << 20))}, do_compression=True)
    elif name == "b.csv.gz":
        (tmp_path / name).write_bytes(packed(b"F3,F4\n1,2\n3,4\n", b" " * 1023 + b"\n"))
    else:
        start = b"XDF:" if "xdf" in name else b"onset,latency,type\n"
        (tmp_path / name).write_bytes(packed(start, b"1,1," + b"x" * 1000 + b"\n"))
    path = write_edf(tmp_path / "a.edf") if name.startswith("a") else tmp_path / name
    tracemalloc.start()
    try:
        with pytest.raises(RecordingError, match="right file"):
            opened(path)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_a_header_that_claims_a_billion_channels(tmp_path):
    path = write_with_mne(tmp_path / "a.vhdr")
    path.write_text(path.read_text().replace("Channels=4", "Channels=1000000000"))
    with pytest.raises(RecordingError, match="more than 1024"):
        opened(path)


def test_deeply_nested_files(tmp_path):
    (tmp_path / "a.json").write_text("[" * 100_000)
    assert not opened(write_edf(tmp_path / "a.edf"))[0].simulated
    (tmp_path / "p.toml").write_text("step = " + "[" * 100_000)
    with pytest.raises(ValueError, match="not valid TOML"):
        load_protocol(str(tmp_path / "p.toml"), TherapyPlan())
