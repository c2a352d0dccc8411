"""The delay from a cue to the frame that shows it, on the patient's page in Chromium."""

import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.rig import MONITOR, running

_N_CUES = 120
_CUES = ("imagine_left", "relax", "imagine_right", "eyes_open", "rest", "eyes_closed")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# The page changes its cue in a frame's callback, and the browser's trace says when that frame was
# presented. Wall time goes into the mark's name, since the trace has a clock of its own.
_MARK = """
new MutationObserver(() => performance.mark(
    `cue ${document.body.dataset.cue} ${performance.timeOrigin + performance.now()}`
)).observe(document, { attributeFilter: ["data-cue"], subtree: true });
"""


def _frames_ms(trace: list[dict]) -> list[tuple[str, float]]:
    """Return each cue, and the wall time at which the first frame that holds it was drawn."""

    def times(name: str) -> np.ndarray:
        return np.sort([each["ts"] + each.get("dur", 0) for each in trace if each["name"] == name])

    stages = [times(name) for name in ("Commit", "ActivateLayerTree", "Display::DrawAndSwap")]
    frames = []
    for mark in (each for each in trace if each["name"].startswith("cue ")):
        _, cue, wall_ms = mark["name"].split(" ")
        reached = mark["ts"]
        for stage in stages if cue else ():
            reached = stage[np.searchsorted(stage, reached)]
        frames.append((cue, float(wall_ms) + (reached - mark["ts"]) / 1000))
    return frames


def run() -> None:
    """Measure from the ``sent`` of each cue message, in a live run at 1920 by 1080."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        step = '[[step]]\ncue = "{}"\nduration_s = 1\n'
        protocol, log = Path(folder) / "quick.toml", Path(folder) / "messages"
        protocol.write_text("".join(step.format(_CUES[n % len(_CUES)]) for n in range(_N_CUES + 5)))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.add_init_script(_MARK)
        words = "start --board synthetic --screen browser --json --no-report --mqtt off"
        command = [*MONITOR, *words.split(), "--protocol", protocol, "--out", folder]
        with log.open("w") as out, running(*command, stdout=out, stderr=subprocess.PIPE) as monitor:
            page.goto(re.search(r"http\S+", monitor.stderr.readline().decode())[0])
            page.click("body")  # so that the sounds play
            page.wait_for_selector(f'body[data-cue="{_CUES[4]}"]')
            timeline = "disabled-by-default-devtools.timeline"
            browser.start_tracing(
                page=page, categories=["blink.user_timing", "viz", timeline, f"{timeline}.frame"]
            )
            monitor.wait()
        frames = _frames_ms(json.loads(browser.stop_tracing())["traceEvents"])
        cues = [m for m in map(json.loads, log.read_text().splitlines()) if m["type"] == "cue"]
    delays = [
        min(
            at - 1000 * cue["sent"]
            for name, at in frames
            if name == cue["cue"] and at > 1000 * cue["sent"]
        )
        for cue in cues[-_N_CUES:]
    ]
    median, p95, most = np.percentile(delays, [50, 95, 100])
    print(
        f"Cue to frame, {len(delays)} cues: median {median:.1f} ms, p95 {p95:.1f}, most {most:.1f}"
    )
