from contextlib import closing

import pytest

from monitor.messages.keys import OperatorInput
from monitor.outputs.page.screen import PatientPage
from protocol.language import Language


@pytest.fixture
def operator():
    return OperatorInput()


@pytest.fixture
def served(operator):
    with closing(PatientPage(Language(), operator, attended=False)) as page:
        page.serve()
        yield page
