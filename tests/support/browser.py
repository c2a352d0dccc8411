"""Chromium, and the patient's page in it."""

import re
import shutil

import pytest

from tests.support.commands import eventually

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
ADDRESS = r"http://127\.0\.0\.1:\d+/[\w-]{22}/"


def chromium_program():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip("No Chromium")


def address_of(running):
    return eventually(lambda: re.search(ADDRESS, running.errors), "the page's address")[0]


def shows(page, **data):
    page.wait_for_selector("body" + "".join(f'[data-{k}="{v}"]' for k, v in data.items()))


def set_hidden(page, hidden):
    """A headless browser has no window to cover, so the page is told what it would be told."""
    page.evaluate(
        """hidden => {
            const value = hidden ? "hidden" : "visible";
            Object.defineProperty(document, "visibilityState", { value, configurable: true });
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        hidden,
    )


def pass_sound_check(page):
    page.click("#play")
    page.click("#heard")
