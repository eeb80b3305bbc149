import pytest

import tuner
from tests.circuits import UNITS
from tests.instruments.conftest import keep, nanovna, usb_ports  # noqa: F401


@pytest.fixture(scope="session")
def coax3():
    return tuner.load(UNITS["coax3-trim"])
