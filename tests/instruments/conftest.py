import socket
from contextlib import ExitStack, closing

import pytest

from tests.instruments.simulated_scpi import SimulatedLibreVNA, SimulatedVisaAnalyser
from tuner.instruments import folder, source


@pytest.fixture(autouse=True)
def usb_ports(monkeypatch):
    """The serial ports that there seem to be. No test sees a real one, or reaches another computer."""
    ports, connect = [], socket.create_connection

    def locally(address, **options):
        assert address[0] == "127.0.0.1"
        return connect(address, **options)

    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    monkeypatch.setattr(socket, "create_connection", locally)
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    monkeypatch.setattr(source, "_RETRY_SECONDS", 0.05)
    monkeypatch.setattr(folder, "DOUBTFUL_SECONDS", 0.4)
    monkeypatch.setattr(folder, "PLAUSIBLE_SECONDS", 0.1)
    return ports


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda simulated: stack.enter_context(closing(simulated))


@pytest.fixture
def nanovna(keep, tmp_path):
    pytest.importorskip("pty")
    from tests.instruments.simulated_nanovna import SimulatedNanoVNA

    return lambda *firmware, **options: keep(SimulatedNanoVNA(tmp_path / "port", *firmware, **options))


@pytest.fixture
def librevna(keep):
    return lambda *version, **options: keep(SimulatedLibreVNA(*version, **options))


@pytest.fixture
def visa(keep):
    return lambda *model, **options: keep(SimulatedVisaAnalyser(*model, **options))
