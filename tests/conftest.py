import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

from tests.support.browser import QUIET, chromium_program
from tests.support.commands import Monitor
from tests.support.devices import SerialDevice
from tests.support.mosquitto import Mosquitto
from tests.support.terminal import Terminal

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
_NEED_PROCESSES = {"monitor", "mosquitto", "serial_device", "chromium", "cohort"}


def pytest_collection_modifyitems(items):
    """``slow`` is also whatever starts a process, or reads the public recordings."""
    for item in items:
        if _NEED_PROCESSES & set(item.fixturenames) or item.get_closest_marker("skipif"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def monitor(tmp_path):
    """The real command, with a data folder, settings and an LSL session of its own."""
    runner = Monitor(tmp_path)
    yield runner
    runner.close()


@pytest.fixture
def mosquitto():
    broker = Mosquitto()
    yield broker
    broker.close()


@pytest.fixture
def serial_device(tmp_path):
    device = SerialDevice(tmp_path / "port")
    yield device
    device.unplug()


@pytest.fixture
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_program(), args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def terminal(monitor):
    # Workers inherit these two from pytest, and they would overrule the size.
    monitor.env |= {"TERM": "xterm-256color", "COLUMNS": "", "LINES": ""}
    opened = Terminal()
    yield opened
    os.close(opened.theirs), os.close(opened.ours)
