"""What Chromium draws and plays for each cue."""

import io
from itertools import combinations

import numpy as np
import pytest
from msgspec.structs import replace
from PIL import Image

from dsp.montage import EPOC
from models.reference import built_in
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.internal import Position, RunBegan
from monitor.messages.public import FAILED, STOPPED, Assist, CueChange, Status, Trigger
from protocol.builtin import TherapyPlan, therapy
from protocol.cues import CUE_TEXTS, TRIAL_CLASSES, Cue, Protocol
from tests.support.browser import shows

pytestmark = pytest.mark.slow

ODD = '<img src=x onerror="alert(1)"> & <b>bold</b>'
OWN = (Cue("count", 0, 20, ODD), Cue("constructor", 0, 20), Cue("hit", 0, 20, "Long text. " * 60))
RUNNING = Status("running", None, None, False, True, 0, 0, (), 3000)
LISTEN = """
window.notes = [];
window.spoken = [];
window.OscillatorNode = class extends OscillatorNode {
    constructor(context, options) { super(context, options); notes.push(options.frequency); }
};
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
speechSynthesis.speak = ({ text, voice }) => spoken.push([text, voice.name]);
speechSynthesis.getVoices = () => window.voices ?? [];
"""


@pytest.fixture
def page(served, chromium):
    page = chromium.new_page(viewport={"width": 1024, "height": 768})
    page.add_init_script(LISTEN)
    page.goto(served.address)
    served.send([RunBegan(EPOC, Protocol("own", OWN), "", False, built_in())])
    return page


def tell(served, *messages, position=None):
    envelope = Envelope("bed", "synthetic")
    sealed = [envelope.seal(Timed(0, each), 0) for each in messages]
    served.send([*sealed, *([Position(*position, False)] if position else [])])


def show(served, page, cue):
    change = CueChange(cue.name, cue.duration_s, cue.phase, cue.trial)
    tell(served, RUNNING, change, position=(cue, cue.onset_s))
    shows(page, cue=cue.name)


def with_sound(page):
    page.click("body")
    page.wait_for_selector("#muted", state="hidden")


def luminance(page):
    """Relative luminance by IEC 61966-2-1, (height, width)."""
    rgb = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB")) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def lit_box(picture):
    rows, columns = np.nonzero(picture > 0.1)
    return np.array([rows.min(), rows.max(), columns.min(), columns.max()])


def test_trials_are_alike_in_brightness_size_and_fixation_point(served, page):
    pictures, points = [], []
    for name in TRIAL_CLASSES:
        show(served, page, Cue(name, 0, 4, phase="calibration", trial=1))
        pictures.append(luminance(page))
        points.append(page.locator("#fixation").bounding_box())
    assert points == [points[0]] * 3
    assert points[0]["x"] + points[0]["width"] / 2 == pytest.approx(512, abs=1)
    for one, other in combinations(pictures, 2):
        assert not np.array_equal(one, other)
        assert one.mean() == pytest.approx(other.mean(), rel=0.01)
        assert abs(lit_box(one) - lit_box(other)).max() <= 13
    for picture in pictures:
        assert picture[:, :512].mean() == pytest.approx(picture[:, 512:].mean(), rel=0.02)


def test_the_cued_hand_is_on_its_own_side(served, page):
    for side, is_left in (("left", True), ("right", False)):
        for verb in ("imagine", "raise", "lower"):
            show(served, page, Cue(f"{verb}_{side}", 0, 4))
            box = page.locator('[data-part="cued"]').bounding_box()
            assert (box["x"] + box["width"] / 2 < 512) == is_left


def test_every_cue_has_a_picture_and_a_tune_of_its_own(served, page):
    with_sound(page)
    pictures, tunes = set(), set()
    for cue in (*(Cue(name, 0, 4) for name in CUE_TEXTS), *OWN):
        show(served, page, cue)
        tunes.add(tuple(page.evaluate("notes.splice(0)")))
        if cue.name in CUE_TEXTS:
            pictures.add(page.locator("svg").screenshot(animations="disabled"))
    assert len(pictures) == len(CUE_TEXTS)
    assert len(tunes - {()}) == len(CUE_TEXTS) + len(OWN)


def test_only_a_local_voice_of_the_language_speaks(served, page):
    with_sound(page)
    page.evaluate("""window.voices = [
        { name: "remote", lang: "en-US", localService: false, default: true },
        { name: "other", lang: "id-ID", localService: true },
        { name: "right", lang: "en_GB", localService: true }]""")
    show(served, page, Cue("eyes_closed", 0, 60))
    page.wait_for_function("() => spoken.length")
    assert page.evaluate("spoken") == [[CUE_TEXTS["eyes_closed"][1], "right"]]


def test_a_protocols_own_text_stays_text_and_fits(served, page):
    for cue in OWN:
        show(served, page, cue)
        assert page.inner_text("#words").strip() == (cue.text or "CONSTRUCTOR").strip()
        assert page.locator("#words").evaluate("box => box.scrollHeight <= box.clientHeight")
    assert page.locator("img, b").count() == 0


def test_everything_moves_to_the_side_that_the_patient_sees_and_stays_after_a_reload(served, page):
    show(served, page, Cue("imagine_left", 0, 4))
    page.keyboard.press("ArrowRight")
    shows(page, shift=1)
    page.reload()
    shows(page, shift=1, cue="imagine_left")
    assert lit_box(luminance(page))[2] > 512
    for shift in (0, -1):
        page.keyboard.press("ArrowLeft")
        shows(page, shift=shift)
    assert lit_box(luminance(page))[3] < 512


def test_safaris_joke_voices_are_passed_over(served, page):
    with_sound(page)
    page.evaluate("""window.voices =
        ["speech.synthesis.voice.Bells", "voice.compact.en-US.Samantha"]
        .map((name) => ({ name, voiceURI: `com.apple.${name}`, lang: "en-US", localService: true,
            default: true }))""")
    show(served, page, Cue("eyes_closed", 0, 60))
    page.wait_for_function("() => spoken.length")
    assert page.evaluate("spoken")[0][1].endswith("Samantha")


VISIT = therapy(TherapyPlan("left", 6, 6, block_trials=3, break_s=20))


def after(trial):
    return VISIT.cues[VISIT.cues.index(trial) + 1]


def test_progress_shows_only_between_trials_and_marks_the_calibrations_end(served, page):
    with_sound(page)
    served.send([RunBegan(EPOC, VISIT, "", False, built_in())])
    calibration, first, _ = VISIT.blocks()
    show(served, page, after(calibration[2]))
    assert page.locator("#progress .ahead").count() == 4  # a star, two cups and a flag
    show(served, page, calibration[-1])
    assert page.locator("#progress *").count() == 0
    page.evaluate("notes.splice(0)")
    show(served, page, after(calibration[-1]))
    assert page.locator('#progress .reached[href="#star"]').count() == 1
    assert len(page.evaluate("notes")) == 5
    show(served, page, first[0])
    show(served, page, after(first[0]))
    widths = [float(bar.get_attribute("width")) for bar in page.locator("#progress .done").all()]
    assert np.divide(widths, widths[1]) == pytest.approx([6, 1, 0])


@pytest.mark.parametrize(
    ("movement", "part"),
    [(Trigger("left", 7, 250), "hit"), (Assist("left", 7, 500, "missed"), "assisted")],
)
def test_a_late_movement_stays_for_over_a_second_and_an_assist_is_no_hit(
    served, page, movement, part
):
    trial = Cue("imagine_left", 0, 4, phase="feedback", trial=7)
    relax = Cue("relax", 4, 4)
    tell(served, RUNNING, position=(trial, 3.5))
    tell(served, movement, CueChange("relax", 4, None, None), position=(relax, 5.0))
    shows(page, cue="relax")
    page.wait_for_selector(f'#left-hand[data-part="{part}"][data-grip="1.00"]')
    assert page.locator("#left-hand .rays").is_visible() == (part == "hit")
    assert ("WELL DONE" in page.inner_text("#words")) == (part == "hit")
    tell(served, position=(relax, 5.5))
    page.wait_for_selector('#left-hand[data-part="idle"][data-grip="0.00"]')


def test_each_ending_and_a_lost_signal_has_a_picture_and_a_tune_of_its_own(served, page):
    with_sound(page)
    pictures, tunes = set(), set()
    for state, status in {
        "no_signal": replace(RUNNING, state="stalled"),
        "finished": replace(RUNNING, state="finished", reason="completed"),
        "failed": replace(RUNNING, state="finished", reason=FAILED),
        "ended": replace(RUNNING, state="finished", reason=STOPPED),
    }.items():
        tell(served, status)
        shows(page, state=state)
        pictures.add(page.locator("svg").screenshot())
        tunes.add(tuple(page.evaluate("notes.splice(0)")))
    assert len(pictures) == len(tunes - {()}) == 4


def test_upright_and_to_one_side_the_words_can_be_read(served, page):
    page.set_viewport_size({"width": 768, "height": 1024})
    page.keyboard.press("ArrowRight")
    shows(page, shift=1)
    show(served, page, Cue("eyes_open", 0, 60))
    size = page.locator("#sentence").evaluate("p => parseFloat(getComputedStyle(p).fontSize)")
    assert size >= 20
    assert lit_box(luminance(page))[2] > 384
