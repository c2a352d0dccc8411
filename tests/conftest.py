import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests.support.commands import Monitor
from tests.support.mosquitto import Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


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
