"""CSV files in the layouts of real analysers. The numbers are simulated: a series coil between 50 Ω ports."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tuner import InputError, read_measurement
from tuner.touchstone import MeasurementFile, read_for_ports

F = np.linspace(10e6, 120e6, 12)
Z = 50 + 2j * np.pi * F * 200e-9 - 40j
S11 = (Z - 50) / (Z + 50)
S21 = 1 - S11
SWR = (1 + abs(S11)) / (1 - abs(S11))


def db(s):
    return 20 * np.log10(abs(s))


def deg(s):
    return np.angle(s, deg=True)


def rows(*columns, between=",", end="", point="."):
    lines = (between.join(f"{x:.12g}".replace(".", point) for x in row) for row in zip(*columns, strict=True))
    return "".join(f"{line}{end}\n" for line in lines)


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="unit.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_measurement(tmp_path / name, **options)

    return read_text


PNA = "!CSV A.01.01\n!Keysight Technologies,N5222B,MY1,A.13\n!Date: Friday, May 1, 2020 14:48:21\n\nBEGIN CH1_DATA\n"
BOTH, THROUGH, BACK = {(0, 0): S11, (1, 0): S21}, {(1, 0): S21}, {(0, 0): S11}
RI = S11.real, S11.imag, S21.real, S21.imag
VECTOR = {
    "PNA": (
        PNA + "Freq(Hz),S21(DB),S21(DEG),S11(REAL),S11(IMAG)\n" + rows(F, db(S21), deg(S21), *RI[:2]) + "END\n",
        BOTH,
    ),
    "PNA, two channels": (
        f"{PNA}Freq(Hz),S11(REAL),S11(IMAG)\n{rows(F, *RI[:2])}END\n\n"
        f"BEGIN CH2_DATA\nFreq(Hz),S21(MAG),S21(DEG)\n{rows(F, abs(S21), deg(S21))}END\n",
        BOTH,
    ),
    "ZNB": (
        "# Version 1.00\n#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;db:Trc2_S21;ang:Trc2_S21;\n"
        + rows(F, *RI[:2], db(S21), deg(S21), between=";", end=";", point=","),
        BOTH,
    ),
    "ZVA": ("freq;reTrc1_S21;imTrc1_S21;\n" + rows(F, *RI[2:], between=";", end=";"), THROUGH),
    "Copper Mountain": (
        "! COPPER MOUNTAIN TECHNOLOGIES, S5048, 1\n! Date: 01.05.2020 10:00:00\n! Stimulus(Hz), S21(dB), S21(deg)\n"
        + rows(F, db(S21), deg(S21), between=", "),
        THROUGH,
    ),
    "LibreVNA": ("Frequency,S11_Real,S11_Imaginary,S21_Real,S21_Imaginary\n" + rows(F, *RI), BOTH),
    "a frequency for each trace": (
        "Frequency,S11_real,S11_imag,Frequency,S21_real,S21_imag\n" + rows(F, *RI[:2], F, *RI[2:]),
        BOTH,
    ),
    "AntScope": ("#Frequency(MHz);R;X\n" + rows(F / 1e6, Z.real, Z.imag, between=";"), BACK),
    "miniVNA": (
        "Frequency(Hz),Return Loss(dB),Phase(deg),Rs,SWR,Xs,|Z|,Theta\n"
        + rows(F, db(S11), deg(S11), Z.real, SWR, abs(Z.imag), abs(Z), abs(deg(Z))),
        BACK,
    ),
    "polar impedance": ("f (kHz)\t|Z| (Ω)\tPhase (°)\n" + rows(F / 1e3, abs(Z), deg(Z), between="\t", point=","), BACK),
    "a simulator": ("Freq [GHz],dB(S(2,1)),ang_rad(S(2,1))\n" + rows(F / 1e9, db(S21), np.angle(S21)), THROUGH),
    "a line of units": ("Unit 7\nFrequency,S21,S21\nMHz,dB,deg\n" + rows(F / 1e6, db(S21), deg(S21)), THROUGH),
    "quoted decimal commas": (
        '"f/MHz","S21, re","S21, im"\n'
        + "".join(f'"{r}"\n' for r in rows(F / 1e6, *RI[2:], between='","', point=",").split()),
        THROUGH,
    ),
    "blanks": ("% Freq (MHz) ReS21 ImS21\n" + rows(F / 1e6, *RI[2:], between="  "), THROUGH),
    "an index and a footer": (
        ",freq_hz,s21_re,s21_im\n" + rows(range(12), F, *RI[2:]) + "\nSaved by bench 3\n",
        THROUGH,
    ),
}
SCALAR = {
    "FieldFox": (
        "! FILETYPE CSV\n! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n" + rows(F, db(S21)) + "END\n",
        THROUGH,
    ),
    "Copper Mountain, as displayed": ("! Stimulus(Hz), S21(dB)\n" + rows(F, db(S21), 0 * F), THROUGH),
    "with a delay": ("! Stimulus(Hz),S11(SWR),S21(dB),S21(s)\n" + rows(F, SWR, db(S21), 1 / F), BOTH),
    "LibreVNA": ("Frequency,S11_Magnitude,S21_Magnitude,\n" + rows(F, db(S11), db(S21), end=","), BOTH),
    "a data sheet": (
        "Frequency (MHz),Insertion Loss (dB),Return Loss (dB)\n" + rows(F / 1e6, -db(S21), -db(S11)),
        BOTH,
    ),
    "no sign of X": ("MHz,R,|X|\n" + rows(F / 1e6, Z.real, abs(Z.imag)), BACK),
    "phase for one trace only": ("Hz,S11 re,S11 im,S21 dB\n" + rows(F, *RI[:2], db(S21)), BOTH),
    "an empty column": ("Hz,S21 dB,S21 deg\n" + rows(F, db(S21), end=","), THROUGH),
    "a phase of zeros": ("Hz,S21 dB,S21 deg\n" + rows(F, db(S21), 0 * F), THROUGH),
}
LEVELS = db(S21) - 10
SPECTRA = {
    "Siglent": "Machine Module,SSA3021X\nY Axis Unit,dBm\nImpedance,50\nNumber of Points,12\nStart Frequency,10000000\n"
    "Trace Data\n" + rows(F, LEVELS, end=",,,"),
    "R&S": "Type;FSL;\nCenter Freq;65000000;Hz\nTrace 1:;;\nx-Unit;Hz;\ny-Unit;dBµV;\nValues;12;\n"
    + rows(F, LEVELS + 90 + 10 * np.log10(50), between=";", end=";"),
    "units in the rows": rows(F / 1e6, LEVELS, between=" MHz,", end=" dBm"),
    "units in cells": rows(F, LEVELS, between=",Hz,", end=",dBm"),
    "a heading": "Frequency (MHz),Amplitude (dBm)\n" + rows(F / 1e6, LEVELS),
}


def assert_holds(found, traces, *, has_phase):
    np.testing.assert_allclose(found.f, F)
    assert found.has_phase == has_phase
    assert {tuple(entry) for entry in np.argwhere(found.measured)} == traces.keys()
    for entry, s in traces.items():
        np.testing.assert_allclose(found.s[:, *entry], s if has_phase else abs(s), atol=1e-5)


@pytest.mark.parametrize("name", ["unit.csv", "unit.txt"])
@pytest.mark.parametrize("layout", VECTOR)
def test_a_vector_analysers_table(read, layout, name):
    assert_holds(read(VECTOR[layout][0], name), VECTOR[layout][1], has_phase=True)


@pytest.mark.parametrize("layout", SCALAR)
def test_magnitudes_alone(read, layout):
    assert_holds(read(SCALAR[layout][0]), SCALAR[layout][1], has_phase=False)


@pytest.mark.parametrize("layout", SPECTRA)
def test_a_power_needs_the_thru_level(read, layout):
    with pytest.raises(InputError, match="not a loss; give --thru-level"):
        read(SPECTRA[layout])
    for level in (-10, "-10 dBm", "96.9897dBµV"):
        assert_holds(read(SPECTRA[layout], "unit.dat", thru_level=level), THROUGH, has_phase=False)


def test_a_thrus_own_sweep_takes_out_the_generators_slope(read, tmp_path):
    wider = np.linspace(0, 200e6, 7)
    (tmp_path / "thru.csv").write_text(rows(wider, db(0.1 - wider / 1e10)))
    text, options = rows(F, db(S21 * (0.1 - F / 1e10))), {"columns": "Hz,dBm", "thru_level": tmp_path / "thru.csv"}
    assert_holds(read(text, **options), THROUGH, has_phase=False)
    (tmp_path / "thru.csv").write_text(rows(wider[:3], [-20, -20, -20]))
    with pytest.raises(InputError, match=r"thru\.csv: covers"):
        read(text, **options)


AMBIGUOUS = {
    "no heading": (rows(F, *RI), "Hz,S11:re,S11:im,S21:re,S21:im", BOTH),
    "ENA": (
        '"# Channel 1"\n"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n' + rows(F, db(S21), 0 * F),
        "Hz,S21:dB,-",
        THROUGH,
    ),
    "no frequency unit": ("Frequency,S21 dB\n" + rows(F / 1e6, db(S21)), "MHz,S21:dB", THROUGH),
    "which trace": ("Frequency (Hz),Magnitude (dB)\n" + rows(F, db(S21)), "S21", THROUGH),
    "linear or a loss": ("Hz,S21\n" + rows(F, abs(S21)), "Hz,S21:lin", THROUGH),
    "degrees or radians": ("Hz,S21 dB,S21 phase\n" + rows(F, db(S21), np.angle(S21)), "Hz,S21:dB,S21:rad", THROUGH),
    "a memory trace": (
        "freq[Hz];db:Trc1_S21;db:Mem2[Trc1]_S21\n" + rows(F, db(S21), db(S11), between=";"),
        "Hz,S21:dB",
        THROUGH,
    ),
    "gain or loss": ("Hz,S21 (dB)\n" + rows(F, -db(S21)), "Hz,S21:loss", THROUGH),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(read, case):
    text, columns, traces = AMBIGUOUS[case]
    with pytest.raises(InputError, match=r"unit\.csv.*--columns"):
        read(text)
    assert_holds(read(text, columns=columns), traces, has_phase="re" in columns or "rad" in columns)


def test_a_one_ports_trace_needs_no_name(tmp_path):
    (tmp_path / "antenna.csv").write_text("Frequency,Re,Im\n" + rows(F, *RI[:2]))
    assert_holds(read_for_ports(tmp_path / "antenna.csv", [50]), BACK, has_phase=True)


def test_the_reference_impedance_of_a_table(read, tmp_path):
    assert (read("! Z0 = 75 ohm\n" + SCALAR["LibreVNA"][0]).z0 == 75).all()
    assert_holds(read(VECTOR["AntScope"][0], z0=75), {(0, 0): (Z - 75) / (Z + 75)}, has_phase=True)
    with pytest.raises(InputError, match=r"magnitudes at 50 Ω.* 75 Ω without phase.*--z0"):
        read(SCALAR["LibreVNA"][0]).renormalised(75)
    assert_holds(read_for_ports(MeasurementFile(str(tmp_path / "unit.csv"), z0=75), [75, 75]), BOTH, has_phase=False)


PLAIN = "MHz,S21 dB\n1,-1.5\n2,-2.5\n3,-3.5\n4,-4.5\n"
REFUSALS = [
    (VECTOR["PNA"][0][:-4], "truncated.*no END"),
    (SPECTRA["Siglent"].rsplit("\n", 2)[0] + "\n", "declares 12 points but holds 11"),
    (PLAIN + "5", ":6: is truncated"),
    (PLAIN.replace("-2.5", "n/a"), ':3: "n/a" is not a number'),
    (PLAIN.replace("-1.5", "n/a"), ':2: "n/a" is not'),
    (PLAIN.replace("1,", "REF!,"), ':2: "REF!" is not'),
    (PLAIN.replace("2,", "n/a,"), ":3: this line is not a row"),
    (PLAIN.replace("-2.5", "-2,5"), ":3: the row has 3 cells"),
    (PLAIN.replace(",", ";").replace("2;", "2,000;"), ':3: the comma in "2,000" is ambiguous'),
    (PLAIN + PLAIN, ":7: a second sweep"),
    ("1 MHz,-1 dBm\n2 GHz,-2 dBm\n", ":2: .*another unit"),
    ("Hz,S21 re\n1,0.5\n2,0.4\n", "without the other"),
    ("Hz,SWR\n1,0.5\n2,0.4\n", "SWR is below 1"),
    ("Hz,re(Z21),im(Z21)\n1,50,5\n2,40,5\n", "does not say what its columns hold"),
    ("nothing here\n", "no rows of numbers"),
    ("1," * 300 + "\n", "limit"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_a_refusal_names_the_file_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"unit\.csv.*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [("Hz,S21:dB,S21:deg", "has 2 columns"), ("Hz,volts", "not known"), ("S21:dB", "no frequency")],
)
def test_wrong_names_are_refused(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(PLAIN, columns=columns)


@settings(max_examples=400)
@given(
    st.sampled_from(
        [*(text for text, *_ in (*VECTOR.values(), *SCALAR.values(), *AMBIGUOUS.values())), *SPECTRA.values()]
    ),
    st.integers(0, 300),
    st.integers(0, 12),
    st.text('0123456789.,;-+e \t\n!#()|SRXdB"', max_size=5),
    st.sampled_from([{}, {"thru_level": 0}, {"columns": "S21"}, {"columns": "MHz,-,S21:dB"}]),
)
def test_damage_gives_sound_data_or_a_message(tmp_path_factory, text, at, lost, added, options):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text[:at] + added + text[at + lost :], encoding="utf-8")
    with contextlib.suppress(InputError):
        found = read_measurement(path, **options)
        assert np.isfinite(found.s).all()
        assert (np.diff(found.f) > 0).all()
