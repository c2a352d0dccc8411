import pytest

from models.intent.reasons import AT_CHANCE, DOZING, NOT_MOTOR
from monitor.findings.hemispheres import Sides
from monitor.findings.sentences import closing_lines, evidence_cautions
from protocol.language import Language
from tests.support.therapies import therapy


@pytest.mark.parametrize(
    ("evidence", "expected"),
    [
        ({"C3": 0.5, "C4": 0.3, "O1": 0.2}, []),
        ({"C3": 0.3, "C4": 0.2, "O1": 0.5}, ["eyes or muscles"]),
        ({"C3": 0.3, "C4": 0.2, "AF3": 0.5}, ["eyes or muscles"]),
        ({"FC5": 0.5, "FC6": 0.5}, ["No sensor in use is over a hand area"]),
        ({"FC5": 0.5, "C4": 0.5}, ["Only one hand area"]),
    ],
)
def test_evidence_comes_with_its_cautions(evidence, expected):
    cautions = evidence_cautions(evidence, Language())
    assert all(words in caution for words, caution in zip(expected, cautions, strict=True))


@pytest.mark.parametrize("reason", [None, AT_CHANCE, NOT_MOTOR])
def test_the_erd_of_a_decoder_that_was_not_motor_is_doubted(reason):
    said = " ".join(closing_lines(therapy(reason=reason), Sides(), Language()))
    assert ("a drop may come from the eyes" in said) == (reason == NOT_MOTOR)


@pytest.mark.parametrize(("n_withheld", "is_told"), [(3, False), (4, True)])
def test_a_visit_that_was_mostly_withheld_gets_its_reason_and_advice(n_withheld, is_told):
    said = " ".join(
        closing_lines(therapy(2, 1, unjudged=[DOZING] * n_withheld), Sides(), Language())
    )
    assert (f"could not be judged: {DOZING}. Check the contacts" in said) == is_told


@pytest.mark.parametrize("n_hits", [0, 2])
def test_hits_come_with_a_word_on_the_other_hand(n_hits):
    said = " ".join(closing_lines(therapy(n_hits, 3), Sides(), Language()))
    assert ("The other hand can earn a hit" in said) == bool(n_hits)
