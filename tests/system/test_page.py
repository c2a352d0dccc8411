"""The patient's page in Chromium, against the real command."""

import re
import signal

import pytest

from tests.support.bedside import Bedside, decoder
from tests.support.browser import ADDRESS, address_of, pass_sound_check, set_hidden, shows
from tests.support.commands import eventually, warns
from tests.support.signals import of_type, results

FOLLOW = """
window.seen = [];
new MutationObserver(() => {
    const { state, cue } = document.body?.dataset ?? {};
    if (state !== "cue") return;
    if (seen.at(-1)?.cue !== cue) seen.push({ cue, hit: null, left: 0, right: 0 });
    for (const side of ["left", "right"]) {
        const { part, grip } = document.getElementById(`${side}-hand`).dataset;
        if (part === "hit") seen.at(cue === "relax" ? -2 : -1).hit = side;
        else if (!seen.at(-1).hit) seen.at(-1)[side] = Math.max(seen.at(-1)[side], Number(grip));
    }
}).observe(document, { attributes: true, subtree: true });
"""
# Asked at every frame. A selector is asked too seldom for what shows under a second.
POSED = "part => document.getElementById('left-hand').dataset.part === part"


def test_a_whole_therapy_run(monitor, chromium):
    page, sent, fetched, trouble = chromium.new_page(), [], [], []
    page.add_init_script(FOLLOW)
    page.on("websocket", lambda link: link.on("framereceived", lambda text: sent.append(text)))
    page.on("request", lambda request: fetched.append(request.url))
    for event in ("pageerror", "console"):
        page.on(event, lambda happened: trouble.append(happened))
    live = monitor.spawn(
        "start --board synthetic --protocol therapy --calibration-trials 24 --trials 6 --speed 3 "
        "--screen browser --mqtt off --no-report --patient SECRET17"
    )
    page.goto(address := address_of(live))
    shows(page, state="sound_check")
    eventually(lambda: any("sound check" in line for line in live.lines))
    assert of_type(monitor.logged(), "quality") == []
    pass_sound_check(page)
    page.wait_for_selector('body[data-state="finished"]', timeout=200_000)
    live.finish()

    logged, seen = monitor.logged(), page.evaluate("seen")
    cues = of_type(logged, "cue")
    hits = {trigger["trial"]: trigger["hand"] for trigger in of_type(logged, "trigger")}
    assert len(hits) >= 3
    assert [(each["cue"], each["hit"]) for each in seen] == [
        (cue["cue"], hits.get(cue["trial"])) for cue in cues
    ]
    for cue, each in zip(cues, seen, strict=True):
        closed = {side for side in ("left", "right") if each[side] > 0}
        assert closed <= ({cue["cue"][8:]} if cue["phase"] == "feedback" else set())
    assert any(each["left"] or each["right"] for each in seen)
    assert trouble == []
    assert all(url.startswith(address) for url in fetched)
    assert not re.search("SECRET17|bsi|stroke|probabilit|accuracy", "".join(sent), re.IGNORECASE)
    token = address.split("/")[3].encode()
    assert not any(token in path.read_bytes() for path in monitor.runs[0].iterdir())


def test_the_arm_moves_only_while_the_page_shows_the_cue(monitor, mosquitto, chromium):
    page, bedside = chromium.new_page(), Bedside(monitor, mosquitto)
    live = bedside.start("--screen browser")

    def next_status(**fields):
        return live.until("status", after=live.messages[-1]["seq"] + 1, **fields)

    def assert_held_until(cure):
        held = next_status(paused=True)
        assert warns("hidden, closed, frozen")(held)
        assert "screen" in held["blocked_by"]
        later = live.until("status", lambda status: status["t"] > held["t"] + 3.5)
        meanwhile = live.messages[held["seq"] : later["seq"]]
        assert later["paused"]
        assert [m for m in meanwhile if m["type"] == "trigger" or m.get("cue")] == []
        cure()
        bedside.moved(len(bedside.moves) + 1)

    live.until("cue", trial=3)  # with --json the protocol does not wait, but nobody saw these
    assert of_type(live.messages, "trigger") == []
    page.goto(address := address_of(live))
    bedside.moved()
    set_hidden(page, True)
    assert_held_until(lambda: set_hidden(page, False))
    page.goto("about:blank")
    assert_held_until(lambda: page.goto(address))
    debugger = page.context.new_cdp_session(page)
    debugger.send("Debugger.enable")
    debugger.send("Debugger.pause")
    assert_held_until(lambda: debugger.send("Debugger.disable"))

    page.keyboard.press("Space")
    next_status(reason="paused by the therapist")
    shows(page, state="paused", cue="")
    page.keyboard.press("Space")
    shows(page, cue="imagine_left")
    page.keyboard.press("s")
    next_status(blocked_by=["stop_key"])
    page.keyboard.press("a")
    live.until("cue", after=live.messages[-1]["seq"] + 1)
    assert "stop_key" in next_status()["blocked_by"]

    live.process.send_signal(signal.SIGSTOP)
    shows(page, state="paused", cue="")
    live.process.send_signal(signal.SIGCONT)
    bedside.replays_alike(live.interrupt().messages)
    shows(page, state="ended")


def test_a_replay_waits_for_a_hidden_page_and_gives_the_same_results(monitor, chromium):
    monitor.start("--board synthetic --speed max --duration 30").finish()
    page = chromium.new_page()
    again = monitor.spawn("replay --json --speed 3 --screen browser --toward right", *monitor.runs)
    page.goto(address_of(again))
    shows(page, cue="eyes_open", shift=1)
    set_hidden(page, True)
    held = again.until("status", paused=True, blocked_by=["screen"])
    assert again.until("status", after=held["seq"] + 2)["t"] == held["t"]
    set_hidden(page, False)
    assert results(again.finish().messages) == results(monitor.logged())


def test_a_key_opens_the_page_and_another_takes_the_cues_back(monitor, terminal, chromium):
    opened = monitor.folder / "opened"
    (browser := monitor.folder / "browser").write_text(f'#!/bin/sh\necho "$1" | tee {opened}\n')
    browser.chmod(0o700)
    monitor.env["BROWSER"] = str(browser)
    words = "start --board synthetic --mqtt off --no-report"
    live = monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    terminal.press("", "Keep your eyes open")
    terminal.press("b", "Waiting for the patient's page")
    address = eventually(lambda: opened.exists() and re.match(ADDRESS, opened.read_text()))[0]
    terminal.press("", address)
    (page := chromium.new_page()).goto(address)
    terminal.press("", "Do the sound check")
    terminal.press("\n", "Keep your eyes open")
    shows(page, cue="eyes_open")
    set_hidden(page, True)
    terminal.press("", "hidden, closed, frozen")
    terminal.press("t", "Press Space to go on")
    terminal.press(" ", "Keep your eyes open")
    page.get_by_text("another screen").wait_for()
    terminal.press("q", "\x1b[?1049l")
    live.finish()


def test_the_setting_chooses_the_page_and_json_opens_no_browser(monitor):
    (settings := monitor.folder / "site.toml").write_text('screen = "browser"')
    monitor.env |= {"MONITOR_CONFIG": str(settings), "BROWSER": "touch opened %s"}
    words = "--board synthetic --speed max --duration 5"
    assert re.search(ADDRESS, (run := monitor.start(words).finish()).errors)
    assert run.messages[-1]["n_samples"] == 640
    assert "http" not in monitor.start(f"{words} --screen terminal").finish().errors
    assert "http" not in monitor.spawn("replay --speed max", monitor.runs[0]).finish().errors
    assert not (monitor.folder / "opened").exists()


def test_skipping_the_sound_check_does_not_skip_the_contact_check(monitor, terminal, chromium):
    monitor.env["BROWSER"] = "true"
    words = "start --board synthetic --mqtt off --no-report --screen browser"
    live = monitor.spawn(words, stdin=terminal.theirs, stdout=terminal.theirs)
    chromium.new_page().goto(address_of(live))
    terminal.press("", "Enter skips the sound check")
    terminal.press("\n", "Keep your eyes open")
    terminal.press("q", "\x1b[?1049l")
    live.finish()
    assert of_type(monitor.logged(), "cue")[0]["t"] >= 8


def test_a_visit_with_a_break_two_windows_and_a_failure(monitor, terminal, chromium):
    (monitor.folder / "decoder.json").write_text(decoder().to_json())
    live = monitor.spawn(
        "start --board synthetic --protocol therapy --hand left --assist always --block-trials 2 "
        "--break-seconds 600 --patient P1 --decoder decoder.json --speed 3 --screen browser "
        "--mqtt off --no-report",
        stdin=terminal.theirs,
        stdout=terminal.theirs,
    )
    first, second = chromium.new_page(), chromium.new_page()
    first.goto(address := address_of(live))
    pass_sound_check(first)
    first.wait_for_function(POSED, arg="assisted")
    acquisition = live.child("spawn_main")
    shows(first, picture="break")
    second.goto(address)
    second.get_by_text("another screen").wait_for()
    first.close()
    pass_sound_check(second)
    shows(second, picture="break")
    assert second.locator('#progress .reached[href="#cup"]').count() == 1
    terminal.press("\n", "Block 2 of 15")
    second.wait_for_function(POSED, arg="cued")
    acquisition.kill()
    shows(second, state="failed")
    live.process.wait(30)
    shows(second, state="failed")


@pytest.mark.parametrize(
    ("number", "state"), [(signal.SIGINT, "ended"), (signal.SIGKILL, "failed")]
)
def test_a_run_that_is_stopped_or_killed_is_no_success(monitor, chromium, number, state):
    live = monitor.start("--board synthetic --screen browser")
    (page := chromium.new_page()).goto(address_of(live))
    shows(page, cue="eyes_open")
    live.process.send_signal(number)
    live.process.wait(30)
    shows(page, state=state)
