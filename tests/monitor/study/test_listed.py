import pytest

from acquisition.formats import ReadOptions
from models.reference import built_in
from monitor.study.listed import from_table
from monitor.study.measures import Method
from tests.support.recordings import write_edf


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def gathered(table):
    return from_table(table, Method(built_in(), ReadOptions()), 1)


def dataset(root, sessions, table=None):
    (root / "sub-1").mkdir()
    (root / "participants.tsv").write_text("participant_id\tNIHSS\tarat\nsub-1\t15\t4\n")
    for name in sessions:
        write_edf(root / f"sub-1/sub-1_ses-{name}_eeg.edf")
    if table:
        (root / "sub-1/sub-1_sessions.tsv").write_text(table)
    found = gathered(root / "participants.tsv")
    return [(row.path.split("_ses-")[1][:-8], row.scores) for row in found.rows], found.warnings


def test_sessions_go_by_their_numbers_and_a_persons_score_is_the_first_ones(tmp_path):
    rows = [("1", {"nihss": 15, "arat": 4}), ("2", {}), ("10", {})]
    assert dataset(tmp_path, (1, 2, 10)) == (rows, [])


def test_named_sessions_go_by_their_table_with_a_warning(tmp_path):
    rows, warnings = dataset(
        tmp_path, ("pre", "post"), "session_id\tnihss_at_visit\nses-pre\t12\nses-post\tn/a\n"
    )
    assert (rows, "order" in warnings[0]) == (
        [("pre", {"nihss": 12, "arat": 4}), ("post", {})],
        True,
    )


def test_an_nihss_of_0_alone_marks_a_healthy_person_and_an_odd_date_is_named(tmp_path):
    write_edf(tmp_path / "a.edf")
    cells = ("a,0,,,", "b,0,Ischemic stroke,,", "c,0,,40,", "d,,no stroke,,15/04/2026")
    lines = ["file,person,nihss,diagnosis,arat,date", *(f"a.edf,{row}" for row in cells)]
    (table := tmp_path / "m.csv").write_text("\n".join(lines))
    found = gathered(table)
    assert [row.had_stroke for row in found.rows][:3] == [False, True, None]
    assert (found.rows[3].had_stroke is not True, "A date is not used" in found.warnings[0]) == (
        True,
        True,
    )


def test_a_corrected_sidecar_is_not_hidden_by_the_cache(tmp_path):
    write_edf(tmp_path / "a.edf")
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n2000\t3000\teyes_open\n")
    (table := tmp_path / "m.csv").write_text("file,person\na.edf,a\n")
    assert "after the signal has ended" in gathered(table).warnings[0]
    (tmp_path / "a_events.json").write_text(
        '{"onset": {"Units": "ms"}, "duration": {"Units": "ms"}}'
    )
    assert gathered(table).warnings == []
