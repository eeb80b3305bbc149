import numpy as np
import pytest
import pyvisa

import tuner
from tests.instruments.unit import s_of_unit, soon
from tuner.instruments import Stimulus, SweepError, open_source

BAND = Stimulus(140e6, 150e6, 51)


def swept(source, stimulus=BAND, **options):
    with open_source(source, **{"tries": 1, "timeout": 3} | options) as opened:
        return opened.sweep(stimulus)


def is_as_before(analyser, before):
    return soon(lambda: all(analyser.state[key] == before[key] for key in before.keys() - {"SENS:SWE:TIME"}))


@pytest.mark.parametrize(
    ("model", "ports"),
    [("pna", 2), ("pna", 3), ("zna", 2), ("zva", 4), ("fieldfox", 2), ("fieldfox", 1), ("cobalt", 2)],
)
def test_each_model_sweeps_and_is_left_as_it_was(visa, caplog, model, ports):
    analyser = visa(model)
    before = dict(analyser.state)
    sweep = swept(analyser.source, ports=ports)
    assert sweep.f == pytest.approx(np.linspace(140e6, 150e6, 51))
    assert sweep.s == pytest.approx(s_of_unit(sweep.f, ports), abs=1e-9)
    assert (sweep.one_path, sweep.notes, caplog.records) == (False, (), [])
    assert is_as_before(analyser, before)
    assert (analyser.connections, analyser.errors, list(analyser.traces)) == (1, [], ["CH1_S11_1"])


def test_it_is_left_as_it_was_after_a_lost_connection(visa):
    analyser = visa()
    before = dict(analyser.state)
    analyser.faults.add("CALC1:DATA", "unplugged")
    with pytest.warns(tuner.TunerWarning, match="Trying again"):
        assert swept(analyser.source, tries=2, timeout=0.5).notes == ()
    assert is_as_before(analyser, before)
    assert list(analyser.traces) == ["CH1_S11_1"]


def test_its_own_complaints_are_passed_on(visa):
    analyser = visa("zna")
    analyser.state["SENS:CORR:STAT"] = "0"
    analyser.faults.add("INIT1:IMM", lambda _: analyser.errors.append('110,"Source unleveled"'))
    sweep = swept(analyser.source)
    assert sweep.one_path
    assert "not calibrated" in sweep.notes[0]
    assert 'error 110, "Source unleveled"' in sweep.notes[1]


def test_what_it_cannot_do_is_refused(visa):
    analyser = visa()
    with pytest.raises(tuner.InputError, match=r"and gives 11 points from 20 GHz to 26\.5 GHz"):
        swept(analyser.source, Stimulus(20e9, 40e9, 11))
    with pytest.raises(tuner.InputError, match="has 4 ports, and 5 are needed"):
        swept(analyser.source, ports=5)
    analyser.state["SENS:SWE:TYPE"] = "LOG"
    with pytest.raises(tuner.InputError, match="choose a linear sweep"):
        swept(analyser.source)


def test_an_unknown_model_is_only_asked_its_name_unless_a_driver_is_named(visa):
    analyser = visa("zna")
    analyser.state["*IDN"] = "Rohde-Schwarz,ZNB8-4Port,1311601044100104,3.12"
    with pytest.raises(tuner.InputError, match=r"no driver for .Rohde-Schwarz,ZNB8.*folder.*zna:"):
        swept(analyser.source, tries=3)
    assert analyser.commands == ["*IDN?"]
    assert len(swept(f"zna:{analyser.source}").f) == 51


def test_silence_while_the_driver_starts_is_a_timeout(visa):
    analyser = visa()
    analyser.faults.add("SYST:ACT:CHAN?", "silent")
    with pytest.raises(SweepError, match=r"no whole reply came within 0\.3 s"):
        swept(analyser.source, timeout=0.3)


class SimulatedHP(pyvisa.resources.MessageBasedResource):
    """An HP 8510 or 8720 in place of a GPIB resource, since their replies end in a signal that a socket lacks."""

    timeout = read_termination = write_termination = None
    resource_class, resource_name, _session = "INSTR", "GPIB0::16::INSTR", None

    def __init__(self, identity):
        self.identity, self.commands, self.state = identity, [], {"STAR": 130e6, "STOP": 200e6, "POIN": 201}

    def write(self, message):
        for command in filter(None, (own.strip().upper() for own in message.split(";"))):
            self.commands.append(command)
            if command[:4] in self.state:
                self.active = command[:4]
                self.state[self.active] = float(command[4:] or self.state[self.active])
            elif command in ("S11", "S12", "S21", "S22"):
                self.entry = int(command[1]) - 1, int(command[2]) - 1
            elif command == "SING":
                self.s = s_of_unit(np.linspace(self.state["STAR"], self.state["STOP"], int(self.state["POIN"])))

    def query(self, message):
        self.write(message)
        replies = {"OUTPIDEN": self.identity, "IFBW?": "3000", "TRIG?": "0", "OUTPSTAT": "0,0"}
        return f"{self.state[self.active]:E}" if self.commands[-1] == "OUTPACTI" else replies[self.commands[-1]]

    def read_raw(self):
        data = self.s[:, *self.entry].astype(">c8").tobytes()
        return b"#A" + len(data).to_bytes(2) + data

    def clear(self):
        pass

    close = clear


@pytest.mark.parametrize(("driver", "identity"), [("hp8510", "HP8510C.07.14"), ("hp8720", "HEWLETT PACKARD,8720B,0,1")])
def test_an_hp_is_never_preset(monkeypatch, driver, identity):
    analyser = SimulatedHP(identity)
    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", lambda *_, **__: analyser)
    sweep = swept(f"{driver}:GPIB0::16::INSTR")
    assert sweep.s == pytest.approx(s_of_unit(np.linspace(140e6, 150e6, 51)), abs=1e-6)
    assert analyser.state == {"STAR": 130e6, "STOP": 200e6, "POIN": 201}
    assert [command for command in analyser.commands if "PRES" in command] == []
    with pytest.raises(tuner.InputError, match="has no sweep of 50 points"):
        swept(f"{driver}:GPIB0::16::INSTR", Stimulus(points=50))
