import json

from docs.make_schemas import FOLDER, schemas
from monitor.messages.blocks import Block
from monitor.messages.envelope import Envelope, Timed, decode
from monitor.messages.public import CueChange
from monitor.messages.warnings import WarningCode
from protocol.builtin import TherapyPlan, therapy
from tests.support.signals import ROOT, pipeline_results, synthetic


def test_the_published_schemas_are_those_of_the_types():
    published = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    assert published == schemas(), "run: python docs/make_schemas.py"


def test_every_message_reads_back_as_it_was_written():
    protocol = therapy(TherapyPlan(n_feedback=3))
    results = pipeline_results(synthetic(protocol.duration_s, protocol), protocol)
    written, envelope = [each for each in results if isinstance(each, Timed)], Envelope("b", "live")
    assert len({each.message.kind for each in written}) == 8
    assert [decode(envelope.seal(each, 0).line.encode()) for each in written] == written


def test_any_text_leaves_as_ascii():
    cue = "患者\x9b\udcff"
    line = Envelope("床", "live").seal(Timed(0, CueChange(cue, 1, None, None)), 0).line
    assert line.isascii()
    assert (json.loads(line)["bed"], decode(line.encode()).message.cue) == ("床", cue)


def test_the_manual_lists_every_code():
    manual = (ROOT / "docs/mqtt.md").read_text("utf-8")
    assert [code for code in (*WarningCode, *Block) if f"`{code}`" not in manual] == []
