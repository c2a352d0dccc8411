"""MOABB's own loaders, on made-up files of the sets' shapes, from a server on loopback."""

import io
import json
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import edfio
import numpy as np
import pytest
import requests
from scipy.io import savemat
from scipy.signal import resample_poly

from dsp.montage import EPOC
from models.training.manifest import read_manifest
from monitor.errors import RunError
from monitor.study import public
from tests.support.recordings import opened
from tests.support.signals import synthetic

pytestmark = pytest.mark.slow

LIU = "FP1 FP2 Fz F3 F4 F7 F8 FCz FC3 FC4 FT7 FT8 Cz C3 C4 T3 T4 CPz CP3 CP4 TP7 TP8 Pz P3 P4 T5 T6"
LIU = [*LIU.split(), "Oz", "O1", "O2"]


def eeg(n_channels, seconds, sfreq, seed):
    """The synthetic patient's, with each further channel between two of its own."""
    own = synthetic(seconds, seed=seed)
    own = own - own.mean(axis=1, keepdims=True)
    rows = [own[at % 14] + own[(at + at // 14 * 3) % 14] for at in range(n_channels)]
    return resample_poly(np.array(rows) / 2, sfreq, 128, axis=1)


def liu_files(people, n_trials=6):
    stages = [(1 + trial % 2, stage) for trial in range(n_trials) for stage in (1, 2, 3)]
    marks = np.zeros((n_trials, 4000))
    marks[:, [0, 1000, 3000]] = 1, 2, 3
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for person in people:
            named = zip([*LIU, "HEOL", "HEOR"], eeg(32, 8 * n_trials, 500, person), strict=True)
            signals = [edfio.EdfSignal(x, 500, label=n, physical_dimension="uV") for n, x in named]
            signals.append(edfio.EdfSignal(marks.ravel(), 500, physical_range=(-32768, 32767)))
            name = f"edffile/sub-{person:02}/eeg/sub-{person:02}_task-motor-imagery_eeg.edf"
            archive.writestr(name, edfio.Edf(signals).to_bytes())
    places = (f"{name}\t{at / 400}\t0.03\t0.05\n" for at, name in enumerate(LIU))
    scored = (f"sub-{n:02}\t60\t{['left', 'right'][n % 2]}\t{n * 2}\t55\t3\n" for n in people)
    return {
        "/files/38516654": packed.getvalue(),
        "/files/38516078": "".join(["name\tX\tY\tZ\n", *places]).encode(),
        "/files/38516084": "".join(
            ["trial_type\tvalue\n", *(f"{a}\t{b}\n" for a, b in stages)]
        ).encode(),
        "/files/7": "".join(
            ["Participant_ID\tAge\tParalysisSide\tNIHSS\tMBI\tmRS\n", *scored]
        ).encode(),
        "/v2/articles/21679035/files": json.dumps([{"name": "participants.tsv", "id": 7}]).encode(),
    }


def hefmi_files(people, n_trials=2):
    listed = [{"id": 100 + n, "name": "1_epo.mat", "size": 42_000_000} for n in range(1, 38)]
    files = {"/v2/articles/28955456/files": json.dumps(listed).encode()}
    for person in people:
        epochs = eeg(32, 27 * n_trials, 256, person).reshape(32, n_trials, -1).transpose(2, 0, 1)
        savemat(
            content := io.BytesIO(), {"epo": {"X": epochs, "y": np.arange(n_trials) % 2, "fs": 256}}
        )
        files[f"/files/{100 + person}"] = content.getvalue()
    return files


class Figshare(BaseHTTPRequestHandler):
    def do_GET(self):
        path, _, query = self.path.partition("?")
        content = self.server.files[path] if not query or "page=1&" in query else b"[]"
        self.server.asked.append(path)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if path in self.server.broken else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def figshare(monkeypatch, tmp_path):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Figshare)
    server.files, server.asked, server.broken = {}, [], set()
    threading.Thread(target=server.serve_forever, daemon=True).start()
    request = requests.Session.request

    def on_loopback(session, method, url, **more):
        parts, session.trust_env = urlsplit(url), False
        here = parts._replace(scheme="http", netloc=f"127.0.0.1:{server.server_port}")
        return request(session, method, here.geturl(), **more)

    monkeypatch.setattr(requests.Session, "request", on_loopback)
    (tmp_path / "mne").mkdir()
    for name in ("MNE_DATA", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "mne"))
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    monkeypatch.setattr("moabb.datasets.hefmi_ich2025._MANIFEST", None)
    yield server
    server.shutdown()
    server.server_close()


def only(monkeypatch, name, people):
    monkeypatch.setitem(public.SETS, name, replace(public.SETS[name], people=people))


def test_liu_goes_on_after_a_broken_download_and_trains(figshare, monkeypatch, monitor):
    only(monkeypatch, "liu2024", people := (1, 2, 3))
    figshare.files, figshare.broken, out = liu_files(people), {"/files/38516654"}, monitor.folder
    with pytest.raises(RunError, match=r"sub-01 could not be fetched: .* broke off .* goes on"):
        public.fetch("liu2024", out)
    figshare.broken = set()
    (out / "mne/MNE-liu2024-data/files/edffile/sub-01").mkdir(parents=True)  # half unpacked
    entries = read_manifest(public.fetch("liu2024", out))
    assert [each.label for each in entries] == ["minor_stroke", "minor_stroke", "moderate_stroke"]
    recording, signal = opened(entries[0].path)
    assert (len(recording.channels), recording.sfreq, recording.warnings) == (29, 500, [])
    cues = [(cue.name, cue.onset_s, cue.duration_s) for cue in recording.protocol.cues[:2]]
    assert cues == [("imagine_left", 2, 4), ("imagine_right", 10, 4)]
    np.testing.assert_allclose(signal.eeg[0], eeg(32, 48, 500, 1)[0], atol=0.02)
    figshare.asked.clear()
    assert (read_manifest(public.fetch("liu2024", out)), figshare.asked) == (entries, [])
    assert "no hemisphere can be named" in "".join(monitor.run("study manifest.csv --jobs 1").lines)
    assert "sub-01,1,,,,right,left,1,2," in (out / "study/visits.csv").read_text()


def test_hefmi_has_gaps_at_its_seams_and_a_damaged_file_is_fetched_again(
    figshare, monkeypatch, tmp_path
):
    only(monkeypatch, "hefmi-ich", people := (17, 18))
    whole = hefmi_files(people)
    figshare.files = whole | {"/files/117": b"<html>Try again later</html>"}
    with pytest.raises(RunError, match=r"sub-17 could not be fetched.* lists 1 of 2 people"):
        public.fetch("hefmi-ich", tmp_path)
    figshare.files = whole
    entries = {each.label: each for each in read_manifest(public.fetch("hefmi-ich", tmp_path))}
    assert (entries["no_stroke"].person, entries["stroke"].person) == ("sub-17", "sub-18")
    assert figshare.asked.count("/files/118") == 1
    recording, signal = opened(entries["stroke"].path)
    assert (set(EPOC) <= set(recording.channels), recording.warnings) == (True, [])
    assert (len(signal), np.flatnonzero(signal.gap_s).tolist()) == (54 * 256, [27 * 256])
    cues = [(cue.name, cue.onset_s, cue.duration_s) for cue in recording.protocol.cues]
    assert cues == [("imagine_left", 12, 10), ("imagine_right", 39, 10)]


def test_the_licence_comes_before_anything_else(monitor):
    (monitor.folder / "moabb.py").write_text("raise ImportError")
    licence, refusal = monitor.spawn("study --public hefmi-ich").finish(2).error_lines
    assert ("CC BY-NC-ND 4.0" in licence, "[public]" in refusal) == (True, True)
