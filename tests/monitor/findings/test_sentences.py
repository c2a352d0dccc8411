import pytest

from models.intent.reasons import AT_CHANCE, NOT_MOTOR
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
    said = " ".join(closing_lines(therapy(reason=reason), Language()))
    assert ("a drop may come from the eyes" in said) == (reason == NOT_MOTOR)
