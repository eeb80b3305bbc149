"""What holds for each kind of analyser, all of them simulated."""

import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.instruments.unit import s_of_unit, soon
from tuner.instruments import Stimulus, Stopped, SweepError, open_source

BAND = Stimulus(140e6, 150e6, 151)
# The command whose reply holds the readings.
DATA = {"nanovna": "scan", "librevna": ":VNA:TRAC:DATA?", "visa": "CALC1:DATA:SNP"}


@pytest.fixture(params=DATA)
def analyser(request):
    simulated = request.getfixturevalue(request.param)()
    simulated.data = DATA[request.param]
    return simulated


def assert_is_the_unit(sweep, turn=0.0):
    f = np.linspace(140e6, 150e6, 151)
    assert sweep.f == pytest.approx(f, abs=1)
    assert sweep.measured[:, 0].all()
    assert np.abs(sweep.s - s_of_unit(f, turn=turn))[:, sweep.measured].max() < 2e-6


def test_replies_in_pieces_and_each_sweep_is_a_new_one(analyser):
    analyser.slow = True
    with open_source(analyser.source, tries=1) as source:
        assert analyser.commands == []
        assert_is_the_unit(source.sweep(BAND))
        analyser.turn, analyser.slow = 0.01, False
        assert_is_the_unit(source.sweep(BAND), 0.01)


def test_what_is_left_out_stays_as_the_analyser_has_it(analyser):
    with open_source(analyser.source) as source:
        sweep = source.sweep(Stimulus(to_hz=150e6))
    assert (sweep.f[0], sweep.f[-1]) == (100e6, 150e6)
    assert len(sweep.f) == {"scan": 401, ":VNA:TRAC:DATA?": 501, "CALC1:DATA:SNP": 201}[analyser.data]


def test_a_reflection_alone(analyser):
    with open_source(analyser.source, ports=1) as source:
        sweep = source.sweep(BAND)
    assert sweep.s == pytest.approx(s_of_unit(sweep.f, 1), abs=2e-6)
    assert (sweep.one_path, sweep.notes) == (False, ())


def test_a_sweep_beyond_its_own_span_may_be_beyond_its_calibration(analyser):
    with open_source(analyser.source) as source:
        assert not any("beyond" in note for note in source.sweep(BAND).notes)
        for _ in range(2):
            assert "was set to, 100 MHz to 200 MHz" in source.sweep(Stimulus(140e6, 300e6, 11)).notes[0]


@pytest.mark.parametrize("fault", ["unplugged", "silent", lambda reply: reply[: len(reply) // 3]])
def test_a_fault_in_mid_sweep_is_told_and_the_sweep_is_tried_again(analyser, fault):
    analyser.faults.add(analyser.data, fault, after=analyser.data != "CALC1:DATA:SNP")
    told = []
    with open_source(analyser.source, timeout=0.5, notify=told.append) as source:
        assert_is_the_unit(source.sweep(BAND))
    assert told
    assert all(text.startswith(analyser.source) and text.endswith("Trying again.") for text in told)


def test_an_analyser_that_stays_away_ends_in_one_message(analyser):
    told = []
    with open_source(analyser.source, timeout=0.5, tries=2, notify=told.append) as source:
        first = source.sweep(BAND)
        analyser.comes_back = False
        analyser.faults.add(analyser.data, "unplugged")
        with pytest.raises(SweepError, match="check") as caught:
            source.sweep(BAND)
    assert (caught.value.file, len(told)) == (analyser.source, 1)
    assert_is_the_unit(first)


def test_after_its_tries_are_spent_a_source_can_be_asked_again(analyser):
    analyser.faults.add(analyser.data, lambda reply: "?!", times=2)
    with open_source(analyser.source, tries=2, notify=lambda _: None) as source:
        with pytest.raises(SweepError, match="garbled"):
            source.sweep(BAND)
        assert_is_the_unit(source.sweep(BAND))


def test_a_waiting_source_is_stopped_from_another_thread(analyser):
    analyser.faults.add(analyser.data, "slow")
    with ThreadPoolExecutor() as pool, open_source(analyser.source, timeout=60) as source:
        waiting = pool.submit(source.sweep, BAND)
        assert soon(lambda: any(command.startswith(analyser.data) for command in analyser.commands))
        source.stop()
        with pytest.raises(Stopped):
            waiting.result(timeout=10)
        analyser.released.set()
        with pytest.raises(Stopped):
            source.sweep(BAND)


@pytest.mark.parametrize(
    ("form", "message"),
    [("librevna:127.0.0.1:{}", "turn on its SCPI server"), ("TCPIP::127.0.0.1::{}::SOCKET", "there is no connection")],
)
def test_a_port_on_which_nothing_listens(form, message):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        name = form.format(reserved.getsockname()[1])
        with open_source(name, tries=1) as source, pytest.raises(SweepError, match=message):
            source.sweep()
