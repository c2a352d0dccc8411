"""Which of several windows is the patient's, and when it may show a cue."""

from contextlib import closing

import pytest

from monitor.messages.keys import Key
from monitor.messages.warnings import PAGE_UNSEEN, SOUND_CHECK
from monitor.outputs.page import browser
from monitor.outputs.page.screen import PatientPage
from protocol.language import Language
from tests.support.browser import pass_sound_check, set_hidden, shows
from tests.support.commands import eventually


@pytest.fixture
def screen(operator):
    with closing(PatientPage(Language(), operator)) as page:
        yield page


@pytest.fixture
def patients(screen, chromium):
    (page := chromium.new_page()).goto(screen.serve())
    pass_sound_check(page)
    eventually(lambda: screen.warning is None)
    return page


def is_elsewhere(page):
    page.get_by_text("another screen").wait_for()


def test_a_second_window_leaves_the_cues_with_the_patient(screen, patients, chromium, operator):
    viewer = eventually(lambda: screen.viewer)
    (second := chromium.new_page()).goto(screen.address)
    is_elsewhere(second)
    assert eventually(lambda: screen.viewer) is viewer
    shows(patients, state="waiting")
    second.keyboard.press("s")
    eventually(lambda: Key.STOP_TRIGGERS in operator.keys)


def test_a_reload_resumes_but_a_new_window_is_checked_first(screen, patients, chromium):
    patients.reload()
    shows(patients, state="waiting")
    set_hidden(patients, True)
    eventually(lambda: screen.warning == PAGE_UNSEEN)
    (second := chromium.new_page()).goto(screen.address)
    eventually(lambda: screen.warning == SOUND_CHECK)
    is_elsewhere(patients)
    pass_sound_check(second)
    eventually(lambda: screen.warning is None)


def test_the_window_that_is_left_takes_over_without_a_reload(screen, patients, chromium):
    (second := chromium.new_page()).goto(screen.address)
    is_elsewhere(second)
    patients.close()
    pass_sound_check(second)
    eventually(lambda: screen.warning is None)


def test_the_patients_window_gets_the_cues_back_from_one_that_is_unchecked(
    screen, patients, chromium
):
    set_hidden(patients, True)
    (second := chromium.new_page()).goto(screen.address)
    shows(second, state="sound_check")
    set_hidden(patients, False)
    is_elsewhere(second)
    shows(patients, state="waiting")
    eventually(lambda: screen.warning is None)


def test_leaving_pauses_and_the_stop_key_still_works(screen, patients, operator):
    screen.leave()
    is_elsewhere(patients)
    patients.keyboard.press("s")
    eventually(lambda: list(operator.keys) == [Key.PAUSE, Key.STOP_TRIGGERS])
    screen.serve()
    shows(patients, state="sound_check")


def test_a_held_key_starts_one_browser_and_survives_its_failure(screen, monkeypatch):
    tried = []

    def fail(address):
        tried.append(address)
        raise OSError("no more processes")

    monkeypatch.setattr(browser, "open_browser", fail)
    addresses = [screen.open() for _ in range(4)]
    assert tried == addresses[:1]
