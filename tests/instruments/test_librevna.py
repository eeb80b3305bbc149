import numpy as np
import pytest

import tuner
from tests.instruments.unit import s_of_unit
from tuner.instruments import Stimulus, SweepError, open_source
from tuner.instruments.librevna_link import host_and_port

BAND = Stimulus(140e6, 150e6, 51)


def swept(program, stimulus=BAND, **options):
    with open_source(program.source, **{"tries": 1} | options) as source:
        return source.sweep(stimulus)


@pytest.mark.parametrize(("version", "cal"), [("1.4", "SOLT"), ("1.5", "SOLT_12"), ("1.6", "TRL_12")])
@pytest.mark.parametrize("band", [BAND, Stimulus(300e6, 400e6, 11), Stimulus(1e6, 2e6, 11)])
def test_each_version_sweeps_and_is_left_as_it_was(librevna, version, cal, band):
    program = librevna(version, cal=cal, slow=band is BAND)
    before = dict(program.state)
    sweep = swept(program, band)
    assert sweep.f == pytest.approx(np.linspace(band.from_hz, band.to_hz, band.points))
    assert sweep.s == pytest.approx(s_of_unit(sweep.f), abs=1e-6)
    assert (sweep.one_path, len(sweep.notes)) == (False, band is not BAND)
    assert program.state == before


def test_a_narrow_sweep_keeps_its_points_if_frequencies_have_six_digits(librevna):
    program = librevna()
    program.hertz = ".6g"
    sweep = swept(program, Stimulus(144.99e6, 145.01e6, 101))
    assert sweep.f == pytest.approx(np.linspace(144.99e6, 145.01e6, 101), abs=1)


def test_it_gets_its_own_settings_back_after_a_lost_connection(librevna):
    program = librevna()
    before = dict(program.state)
    program.faults.add(":VNA:ACQ:FIN?", "unplugged")
    with pytest.warns(tuner.TunerWarning, match="connection to LibreVNA-GUI was lost"):
        swept(program, tries=2)
    assert program.state == before


@pytest.mark.parametrize(
    ("version", "cal", "note"),
    [
        ("1.6", "None", "The analyser is not calibrated"),
        ("1.6", "OSL_1", "Transmission is not calibrated"),
        ("1.5", "SOLT_1", "Transmission is not calibrated"),
        ("1.6", "ThroughNormalization_12", "Reflection is not calibrated"),
        ("1.6", "SOLTwithoutRxMatch_12", ""),
        ("1.4", "PORT_2", "The analyser is not calibrated"),
    ],
)
def test_less_than_a_full_calibration_leaves_the_load_match(librevna, version, cal, note):
    sweep = swept(librevna(version, cal=cal))
    assert sweep.one_path
    assert "".join(sweep.notes).startswith(note) and len(sweep.notes) == bool(note)


def test_it_takes_the_traces_that_there_are(librevna):
    program = librevna(traces=("S11", "S21", "old_S22"))
    program.spacing, program.state["DEV:STA:ADCOVER"] = np.geomspace, "TRUE"
    sweep = swept(program)
    assert sweep.f == pytest.approx(np.geomspace(140e6, 150e6, 51))
    assert (sweep.one_path, sweep.measured.tolist()) == (True, [[True, False], [True, False]])
    assert "overloaded" in sweep.notes[0]
    with pytest.raises(tuner.InputError, match="has no trace named S31"):
        swept(program, ports=3)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("PAUSED", "TRUE", "S21 is paused"),
        ("TYPE", "MaxHold", "holds a maximum"),
        ("PARAM", "S22", 'S21 shows "S22"'),
        ("DEV:MODE", "SA", "is not set to sweep the frequency"),
        ("VNA:SWEEP", "POWER", "is not set to sweep the frequency"),
        ("DEV:CONN", "Not connected", "is not connected to an analyser"),
        ("VNA:FREQ:START", "1#0", "garbled"),
    ],
)
def test_a_state_that_would_give_wrong_readings_is_refused(librevna, key, value, message):
    program = librevna()
    (program.state if ":" in key else program.traces["S21"])[key] = value
    with pytest.raises(tuner.InputError, match=message):
        swept(program)


def test_a_sweep_that_it_would_cut_is_refused(librevna):
    program = librevna()
    before = dict(program.state)
    with pytest.raises(tuner.InputError, match="to 8000 MHz, and gives 11 points from 5000 MHz to 6000 MHz"):
        swept(program, Stimulus(5e9, 8e9, 11))
    assert program.state == before


def test_sweeps_that_come_to_nothing(librevna):
    program = librevna()
    program.faults.add(":VNA:TRAC:DATA?", lambda reply: reply.rpartition(",[")[0])
    with pytest.raises(SweepError, match="has 50 of 51 points"):
        swept(program)
    program.spacing = lambda start, stop, points: np.linspace(1, 2, points)
    with pytest.raises(SweepError, match="turn off any math"):
        swept(program)
    program.polls_a_sweep = np.inf
    with pytest.raises(SweepError, match=r"did not finish within 0\.3 s"):
        swept(program, timeout=0.3)
    program.faults.add(":VNA:ACQ:FIN?", lambda reply: program.state.update({"DEV:CONN": "Not connected"}) or reply)
    with pytest.raises(SweepError, match="check the USB cable"):
        swept(program)


def test_other_servers_are_told_apart(librevna, visa):
    with pytest.raises(tuner.InputError, match=r"version 1\.4 or later"):
        swept(librevna("1.3"))
    other = visa()
    other.source = f"librevna:127.0.0.1:{other.port}"
    with pytest.raises(tuner.InputError, match=r'calls itself "Keysight'):
        swept(other)
    assert other.commands == ["*IDN?"]


@pytest.mark.parametrize(
    ("address", "meaning"),
    [("", ("localhost", 19542)), ("lab-3", ("lab-3", 19542)), (":1234", ("localhost", 1234)), ("[::1]:7", ("::1", 7))],
)
def test_addresses(address, meaning):
    assert host_and_port(address) == meaning
