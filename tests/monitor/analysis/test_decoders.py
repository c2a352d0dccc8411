"""Which stored decoder may serve whom."""

import json
import shutil

import pytest
from msgspec.structs import replace

from acquisition.store.run_folder import RunFolder
from models.errors import ModelError
from models.intent.reasons import FIRES_AT_REST
from models.intent.store import read_decoder
from monitor.analysis.decoders import check_source, find_decoder, load_decoder, patient_code
from monitor.errors import UsageError
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.public import Calibration
from protocol.origin import Origin
from tests.support.signals import ROOT

V1 = ROOT / "tests/stored/v1/run"


def day(number):
    return f"2026-03-{number:02}T10:00:00+07:00"


def released_run(out, patient, number, **changes):
    """A run of version 1, live and with a decoder of its own unless that is changed."""
    folder = RunFolder(shutil.copytree(V1, out / patient / day(number)[:10]))
    usual = {"source": "live", "simulated": False, "reused_decoder": False}
    described = json.loads(folder.description.read_text()) | usual
    described |= {"patient": patient, "started": day(number)} | changes
    folder.description.write_text(json.dumps(described))
    return folder


def run_with(out, patient, number, origin):
    folder = released_run(out, patient, number)
    folder.decoder.write_text(read_decoder(folder.decoder).with_origin(origin).to_json())
    return folder


def failed_run(out, patient, number, hands=(), **changes):
    folder = released_run(out, patient, number, **changes)
    folder.decoder.unlink()
    failure = Timed(1, Calibration(list(hands), "no", False, 3, None, None))
    folder.results.write_text("{}\n" + Envelope("b", "live").seal(failure, 0).line + "\n")
    return folder


@pytest.mark.parametrize(
    ("source", "code"), [("live", "anonymous"), ("replay", "replay"), ("synthetic", "synthetic")]
)
def test_a_run_is_filed_under_its_patient_or_else_by_its_source(source, code):
    assert (patient_code("A", source), patient_code(None, source)) == ("A", code)


def test_a_copy_keeps_its_owner_wherever_it_lies(tmp_path):
    folder = run_with(tmp_path, "B", 5, Origin("A", "live", day(1)))
    copy = shutil.copy(folder.decoder, tmp_path / "backup.json")
    for named in (folder.path, folder.eeg, folder.results, folder.description, folder.notes, copy):
        assert find_decoder(str(named), tmp_path, "A", "live").origin.day == "2026-03-01"
        with pytest.raises(UsageError, match="belongs to A, not to B"):
            find_decoder(str(named), tmp_path, "B", "live")
    with pytest.raises(UsageError, match="No run of B"):
        find_decoder("last", tmp_path, "B", "live")


def test_an_origin_is_set_once(tmp_path):
    first = Origin("A", "synthetic", day(1))
    decoder = load_decoder(run_with(tmp_path, "A", 1, first).decoder).decoder
    assert decoder.with_origin(Origin("B", "live", day(2))).origin == first


def test_a_decoder_of_version_2_without_its_origin_is_damaged(tmp_path):
    path = tmp_path / "decoder.json"
    path.write_text(replace(read_decoder(V1 / "decoder.json"), format_version=2).to_json())
    with pytest.raises(ModelError, match="origin is missing"):
        load_decoder(path)


def test_a_live_run_without_a_patient_reuses_nothing(tmp_path):
    folder = released_run(tmp_path, "anonymous", 1)
    for option in ("last", str(folder.path)):
        with pytest.raises(UsageError, match="Give --patient"):
            find_decoder(option, tmp_path, "anonymous", "live")
    for patient in (None, "anonymous"):
        assert find_decoder(str(folder.path), tmp_path, patient, "replay")
        with pytest.raises(UsageError, match="Give --patient"):
            find_decoder("last", tmp_path, patient, "replay")


@pytest.mark.parametrize(
    ("changes", "source", "dated"),
    [
        ({}, "live", True),
        ({"source": "replay", "settings": {"file": "a.edf"}}, "replay", True),
        ({"source": "replay", "simulated": True}, "synthetic", True),
        ({"reused_decoder": True}, "live", False),
        ({"reused_decoder": True, "simulated": True}, "synthetic", False),
        (
            {"source": "replay", "settings": {"file": "a.edf"}, "reused_decoder": True},
            "unknown",
            False,
        ),
        ({"source": "replay", "settings": {"file": "2026-03-01T10-00-00"}}, "unknown", False),
        ({"source": "replay", "settings": {"file": "eeg.csv"}}, "unknown", False),
    ],
)
def test_a_released_decoder_takes_its_origin_from_its_run(tmp_path, changes, source, dated):
    found = load_decoder(released_run(tmp_path, "A", 1, **changes).decoder)
    assert found.origin == found.decoder.origin == Origin("A", source, day(1) if dated else None)


@pytest.mark.parametrize(
    ("source", "refusal"),
    [("live", None), ("replay", None), ("synthetic", "simulated"), ("unknown", "played-back")],
)
def test_only_a_real_patients_decoder_serves_live(tmp_path, source, refusal):
    found = load_decoder(run_with(tmp_path, "A", 1, Origin("A", source, day(1))).decoder)
    check_source(found, "synthetic")
    if refusal is None:
        check_source(found, "live")
    else:
        with pytest.raises(UsageError, match=refusal):
            check_source(found, "live")


def test_last_is_the_latest_calibration_that_can_serve(tmp_path):
    run_with(tmp_path, "A", 2, Origin("A", "live", day(2)))
    run_with(tmp_path, "A", 3, Origin("A", "live", day(1)))
    run_with(tmp_path, "A", 4, Origin("A", "synthetic", day(4)))
    run_with(tmp_path, "A", 5, Origin("B", "live", day(5)))
    assert find_decoder("last", tmp_path, "A", "live").origin.day == "2026-03-02"
    assert find_decoder("last", tmp_path, "A", "synthetic").origin.day == "2026-03-04"


def test_a_newer_calibration_that_failed_is_told(tmp_path):
    def failed_on():
        return find_decoder("last", tmp_path, "A", "live").failed_on

    failed_run(tmp_path, "A", 1)
    released_run(tmp_path, "A", 2)
    failed_run(tmp_path, "A", 6, simulated=True)
    failed_run(tmp_path, "A", 7, origin={"patient": "B", "source": "live", "date": day(7)})
    failed_run(tmp_path, "A", 11, origin={"patient": "1", "source": "live", "date": day(11)})
    failed_run(tmp_path, "A", 12, started=day(2))
    failed_run(tmp_path, "A", 8).results.unlink()
    failed_run(tmp_path, "A", 9).results.write_text("")
    failed_run(tmp_path, "A", 10, hands=["left"])
    assert failed_on() is None
    failed_run(tmp_path, "A", 3)
    failed_run(tmp_path, "A", 4)
    assert failed_on() == "2026-03-04"


@pytest.mark.parametrize(
    ("made_on", "failed_on", "told"),
    [
        ("synthetic", "synthetic", True),
        ("synthetic", "live", False),
        ("live", "unknown", True),
        ("unknown", "replay", True),
    ],
)
def test_a_failure_counts_only_if_both_are_simulated_or_neither(tmp_path, made_on, failed_on, told):
    run_with(tmp_path, "p01", 1, Origin("p01", made_on, day(1)))
    failed_run(tmp_path, "p01", 2, origin={"patient": "p01", "source": failed_on, "date": day(2)})
    found = find_decoder("last", tmp_path, "p01", "replay")
    assert found.failed_on == ("2026-03-02" if told else None)


def test_a_decoder_is_found_by_a_relative_path(tmp_path, monkeypatch):
    shutil.copy(run_with(tmp_path, "p01", 1, Origin("p01", "live", day(1))).decoder, tmp_path)
    run_with(tmp_path, "p01", 2, Origin("p01", "live", day(2)))
    monkeypatch.chdir(tmp_path)
    for option in ("decoder.json", "p01/2026-03-01"):
        assert find_decoder(option, tmp_path, "p01", "live").origin.day == "2026-03-01"


def test_a_run_without_a_decoder_and_a_folder_that_is_no_run(tmp_path):
    with pytest.raises(UsageError, match="no decoder that beat chance"):
        find_decoder(str(failed_run(tmp_path, "A", 1).path), tmp_path, "A", "live")
    with pytest.raises(ValueError, match="not a run folder"):
        find_decoder(str(tmp_path), tmp_path, "A", "live")


def test_a_damaged_decoder_matters_only_if_it_may_be_the_latest(tmp_path):
    released_run(tmp_path, "A", 1).decoder.write_text("{")
    with pytest.raises(ModelError, match="damaged"):
        find_decoder("last", tmp_path, "A", "live")
    released_run(tmp_path, "A", 2)
    assert find_decoder("last", tmp_path, "A", "live").origin.day == "2026-03-02"
    released_run(tmp_path, "A", 3).decoder.write_text("{")
    with pytest.raises(ModelError, match="2026-03-03"):
        find_decoder("last", tmp_path, "A", "live")


def test_a_stop_that_a_run_of_version_2_stored_counts_for_every_copy(tmp_path):
    older, stopped = (run_with(tmp_path, "A", n, Origin("A", "live", day(n))) for n in (1, 2))
    own = read_decoder(older.decoder)
    older.decoder.write_text(replace(own, weights=2 * own.weights).to_json())
    verdict = Timed(1, Calibration([], FIRES_AT_REST, False, 36, 0.8, 0.01))
    stopped.results.write_text(Envelope("b", "live").seal(verdict, 0).line + "\n")
    copy = shutil.copy(stopped.decoder, tmp_path / "copy.json")
    undated = released_run(tmp_path, "A", 3, reused_decoder=True).path
    elsewhere = tmp_path / "other"
    routes = (("last", tmp_path), (copy, tmp_path), (undated, tmp_path), (stopped.path, elsewhere))
    for option, out in routes:
        with pytest.raises(UsageError, match=r"was stopped for firing.*calibrate"):
            find_decoder(str(option), out, "A", "live")
    assert find_decoder(str(older.path), tmp_path, "A", "live").failed_on == "2026-03-02"


def test_a_record_of_a_stop_that_cannot_be_read_is_a_no(tmp_path):
    released_run(tmp_path, "A", 1)
    (tmp_path / "A" / "stopped-x.json").write_text("{")
    with pytest.raises(ValueError, match="tells of a stopped decoder"):
        find_decoder("last", tmp_path, "A", "live")


def test_a_stored_record_of_a_stop_still_counts(tmp_path):
    shutil.copytree(ROOT / "tests/stored/stop-1", tmp_path / "P1")
    with pytest.raises(UsageError, match="was stopped"):
        find_decoder(str(ROOT / "tests/stored/v3/decoder.json"), tmp_path, "P1", "synthetic")
