"""Draw the README's pictures from synthetic runs. It needs tmux, Chromium and the dev extra."""

import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

_HERE = Path(__file__).parent
_START = [sys.executable, "-m", "monitor", "start", "--board", "synthetic", "--patient", "DEMO"]
_WIDTH, _HEIGHT = 120, 34
_PAGE = (
    '<meta charset="utf-8"><pre style="display: inline-block; margin: 0; padding: 12px; '
    "font: 13px/15px 'DejaVu Sans Mono', monospace; background: {background}; "
    'color: {foreground}">{code}</pre>'
)
_IS_CLOSING = "() => document.querySelector('[data-part=cued]')?.dataset.grip > 0.25"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def dashboard_page(folder: str) -> str:
    """Photograph a real terminal during imagined movement, and return it as HTML."""
    tmux = ["tmux", "-u", "-S", f"{folder}/tmux"]
    command = shlex.join([*_START, "--speed", "8", "--no-report", "--out", f"{folder}/live"])
    subprocess.run([*tmux, "new", "-d", "-x", str(_WIDTH), "-y", str(_HEIGHT), command], check=True)
    screen = ""
    while "running 1:1" not in screen:
        time.sleep(0.1)
        screen = subprocess.check_output([*tmux, "capture-pane", "-pe"], text=True)
    subprocess.run([*tmux, "send-keys", "q"], check=True)
    console = Console(record=True, width=_WIDTH, file=io.StringIO())
    console.print(Text.from_ansi(screen.rstrip("\n")), no_wrap=True)
    page = console.export_html(theme=MONOKAI, code_format=_PAGE, inline_styles=True)
    # A browser takes braille from a wider font; a terminal keeps it to one cell.
    return re.sub(
        "[\u2800-\u28ff]", r'<span style="display: inline-block; width: 1ch">\g<0></span>', page
    )


def photograph_the_patients_page(page: Page, folder: str) -> None:
    """Wait for a feedback trial in which the hand has begun to close."""
    therapy = "--protocol therapy --hand left --speed 2 --calibration-trials 24 --screen browser"
    command = [*_START, *f"{therapy} --json --no-report --mqtt off --out".split(), f"{folder}/page"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as monitor:
        page.set_viewport_size({"width": 960, "height": 600})
        page.goto(monitor.stderr.readline().split()[-1].decode())
        page.click("body")
        while True:
            page.wait_for_function(_IS_CLOSING, timeout=200_000)
            page.screenshot(path=_HERE / "page.png")
            if page.evaluate(_IS_CLOSING):
                break
        monitor.terminate()


def main() -> None:
    """Write dashboard.png, page.png and report.png beside this file."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        page.set_content(dashboard_page(folder))
        page.locator("pre").screenshot(path=_HERE / "dashboard.png")
        photograph_the_patients_page(browser.new_page(), folder)
        options = ["--lesion", "left", "--speed", "max", "--json", "--mqtt", "off", "--out", folder]
        subprocess.run([*_START, *options], check=True, capture_output=True)
        page.set_viewport_size({"width": 760, "height": 1050})
        page.goto(next(Path(folder).glob("DEMO/*/report.html")).as_uri())
        page.screenshot(path=_HERE / "report.png")


if __name__ == "__main__":
    main()
