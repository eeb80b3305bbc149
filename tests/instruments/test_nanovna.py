import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st

import tuner
from tests.instruments.unit import s_of_unit, soon
from tuner.instruments import Stimulus, SweepError, open_source

BAND = Stimulus(140e6, 150e6, 251)


def swept(device, stimulus=BAND, **options):
    with open_source(device.source, **{"tries": 1} | options) as source:
        return source.sweep(stimulus)


def assert_handed_back(device, own):
    assert soon(lambda: device.commands[-1] == "resume" and not device.paused)
    assert device.own == own
    harmless = {"", "info", "bandwidth", "cal", "frequencies", "data 0", "data 1", "resume"}
    assert [own for own in device.commands if own not in harmless and own.split()[0] not in ("scan", "sweep")] == []


@pytest.mark.parametrize(
    ("firmware", "options"),
    [
        ("D", {}),
        ("D", {"most": 101, "slow": True}),
        ("D", {"most": 51}),
        ("D", {"echo": False}),
        ("0.2", {"most": 101, "slow": True}),
        ("0.2", {"most": 40}),
        ("F", {"slow": True}),
    ],
)
def test_each_firmware_gives_a_long_sweep_from_segments(nanovna, firmware, options):
    device = nanovna(firmware, **options)
    own = list(device.own)
    sweep = swept(device)
    assert sweep.f == pytest.approx(np.linspace(140e6, 150e6, 251), abs=1)
    assert sweep.s[:, :, 0] == pytest.approx(s_of_unit(sweep.f)[:, :, 0], abs=1e-6)
    assert (sweep.one_path, sweep.measured.tolist()) == (True, [[True, False], [True, False]])
    assert sweep.notes == ("S12 and S22 were not measured, so only S11 and S21 can be used",)
    assert_handed_back(device, own)


def test_firmware_that_gives_the_higher_end_first_and_has_its_own_use_for_a_fourth_word(nanovna):
    device = nanovna("0.2", most=101)
    device.by_centre, device.refusal = True, "arg 4 can only be 'log'"
    sweep = swept(device, Stimulus())
    assert sweep.f == pytest.approx(np.linspace(100e6, 200e6, 101))
    assert sweep.s[:, :, 0] == pytest.approx(s_of_unit(sweep.f)[:, :, 0], abs=1e-6)
    assert_handed_back(device, [100_000_000, 200_000_000, 101])
    with pytest.raises(tuner.InputError, match="the last one is the analyser's own; give both"):
        swept(device, Stimulus(from_hz=300e6))


def test_any_sweep_has_each_frequency_once(nanovna):
    device = nanovna()
    with open_source(device.source, tries=1) as source:

        @settings(max_examples=15)
        @given(st.floats(5e4, 1e9), st.floats(1e3, 5e8), st.integers(2, 420))
        def check(start, span, points):
            sweep = source.sweep(Stimulus(start, start + span, points))
            assert sweep.f == pytest.approx(np.linspace(start, start + span, points), abs=1.01)
            assert not device.paused

        check()


def test_the_oldest_firmware_tells_its_limits(nanovna):
    device = nanovna("F")
    assert "no sweep shorter than 101 points" in swept(device, Stimulus(140e6, 150e6, 21)).notes[0]
    with pytest.raises(tuner.InputError, match="to 2000 MHz, and gives 101 points from 1000 MHz to 1500 MHz"):
        swept(device, Stimulus(1e9, 2e9, 101))
    assert_handed_back(device, [100_000_000, 200_000_000, 101])


def test_a_centre_and_a_span_are_understood(nanovna):
    device = nanovna("0.2")
    device.faults.add("sweep", lambda _: "145000000 -10000000 101\r\n", times=2)
    assert swept(device, Stimulus()).f[[0, -1]].tolist() == [140e6, 150e6]


def test_firmware_that_does_not_tell_its_sweep_must_be_given_one(nanovna):
    device = nanovna()
    device.faults.add("sweep", lambda _: "sweep?\r\n", times=2)
    with pytest.raises(tuner.InputError, match="does not tell its own sweep"):
        swept(device, Stimulus())
    assert len(swept(device, Stimulus(140e6, 150e6)).f) == 101


@pytest.mark.parametrize(
    ("cal", "warning"),
    [
        ("", "is not calibrated, so these readings are raw"),
        ("load isoln Es Er Et ", "is not calibrated, so these readings are raw"),
        ("load Es Er cal'ed ", "Transmission is not calibrated"),
        ("Et cal'ed ", "Reflection is not calibrated"),
        (None, "does not tell whether it is calibrated"),
    ],
)
def test_a_missing_calibration_is_a_warning(nanovna, cal, warning):
    with pytest.warns(tuner.TunerWarning, match=warning):
        sweep = tuner.measure(nanovna(cal=cal).source, 140e6, 150e6, 11)
    assert warning in sweep.notes[0]


def test_a_reflection_needs_no_thru(nanovna):
    assert swept(nanovna(cal="load Es Er cal'ed "), ports=1).notes == ()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda reply: reply.replace("0.", "\xff.", 1), "garbled"),
        (lambda reply: reply.replace(" ", "", 1), "garbled"),
        (lambda reply: reply.split("\n", 1)[1], "has 83 of 84 points"),
        (lambda reply: reply[1:], "other frequencies"),
        (lambda reply: reply.replace("0.", "0", 1), "absurdly large"),
        (lambda reply: reply.replace(reply.split()[1], "nan", 1), "not a number"),
        (lambda reply: "frequency range is invalid\r\n", "answers .* with .frequency range is invalid"),
        ("silent", "no whole reply to .scan"),
    ],
)
def test_a_bad_reply_is_never_a_sweep_and_the_device_runs_again(nanovna, damage, message):
    device = nanovna()
    device.faults.add("scan", damage, after=1)
    with pytest.raises(tuner.InputError, match=message):
        swept(device, timeout=0.4)
    assert_handed_back(device, [100_000_000, 200_000_000, 401])


def test_it_gets_its_own_settings_back_after_a_pulled_cable(nanovna):
    device = nanovna()
    device.faults.add("scan", "unplugged", after=1)
    with pytest.warns(tuner.TunerWarning, match="was lost; check its USB cable"):
        swept(device, tries=3)
    assert_handed_back(device, [100_000_000, 200_000_000, 401])


def test_a_whole_sweep_is_kept_if_the_cable_is_pulled_just_after_it(nanovna):
    device = nanovna()
    device.comes_back = False
    device.faults.add("resume", "unplugged")
    assert len(swept(device).f) == 251


def test_what_another_program_left_unread_is_passed_over(nanovna):
    device = nanovna()
    device.faults.add("", lambda _: "1000000 0.1 0.2 0.3 0.4\r\nch> \r\nNanoVNA Shell\r\n")
    assert len(swept(device).f) == 251


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_it_runs_again_when_the_command_is_ended(nanovna, tmp_path, ending):
    device = nanovna()
    device.faults.add("scan", "slow", after=1)
    # A process that was started in the background inherits that SIGINT is ignored.
    program = "import signal, tuner.cli.main as m; signal.signal(signal.SIGINT, signal.default_int_handler); m.run()"
    command = [sys.executable, "-c", program, "measure", device.source, "-o", tmp_path / "unit.s2p"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        soon(lambda: sum(own.startswith("scan") for own in device.commands) == 2)
        process.send_signal(ending)
        device.released.set()
        assert (process.communicate(timeout=30)[1], process.returncode) == ("interrupted\n", 130)
    assert_handed_back(device, [100_000_000, 200_000_000, 401])
    assert not (tmp_path / "unit.s2p").exists()


def test_the_binary_protocol_is_refused_after_one_byte(nanovna):
    device = nanovna("V2")
    with pytest.raises(tuner.InputError, match=r"NanoVNA V2 or a LiteVNA.*name that folder"):
        swept(device, tries=3)
    assert device.commands == [""]


def test_other_devices_are_sent_no_scan(nanovna):
    device = nanovna(board="tinySA ULTRA")
    with pytest.raises(tuner.InputError, match="is a tinySA"):
        swept(device)
    device.faults.add("", "silent")
    with pytest.raises(SweepError, match="no prompt came"):
        swept(device, timeout=0.2)
    assert device.commands == ["", "info", ""]


def test_a_port_that_cannot_be_used(nanovna, tmp_path):
    device = nanovna()
    with serial.Serial(str(device.link), exclusive=True), pytest.raises(SweepError, match="is in use"):
        swept(device)
    with pytest.raises(tuner.InputError, match="cannot reach 5000 MHz"):
        swept(device, Stimulus(1e9, 5e9))
    with pytest.raises(SweepError, match="cannot be opened"):
        swept(SimpleNamespace(source=f"nanovna:{tmp_path / 'absent'}"))
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(tuner.InputError, match="is not a serial port"):
        swept(SimpleNamespace(source=f"nanovna:{tmp_path / 'notes'}"))
    assert (tmp_path / "notes").read_text() == "mine"


def test_it_is_found_by_its_usb_id(nanovna, usb_ports, tmp_path):
    device, anywhere = nanovna(), SimpleNamespace(source="nanovna:")

    def plug_in(name, vid, pid, product=None):
        usb_ports.append(SimpleNamespace(device=str(tmp_path / name), vid=vid, pid=pid, product=product))

    plug_in("modem", None, None)
    plug_in("tiny", 0x0483, 0x5740, "tinySA4")
    with pytest.raises(SweepError, match="no NanoVNA is found"):
        swept(anywhere)
    plug_in("v2", 0x04B4, 0x0008)
    with pytest.raises(tuner.InputError, match="NanoVNA V2"):
        swept(anywhere)
    plug_in(device.link.name, 0x0483, 0x5740, "ChibiOS/RT Virtual COM Port")
    assert len(swept(anywhere).f) == 251
    plug_in("second", 0x0483, 0x5740)
    with pytest.raises(tuner.InputError, match=r"2 devices .* nanovna:.*port, nanovna:.*second"):
        swept(anywhere)
