"""What Save writes, and what it leaves alone."""

import os
from pathlib import Path

import pytest

import tuner
from tests.page.designs import SECTION, TWO_SECTIONS, example
from tuner import InputError
from tuner.page.design_screen import Enter, Press

FILE, SAVE = Path("filter.toml"), Press("save")


def test_saving_changes_only_the_value_and_may_be_repeated(sliders):
    screen, text = sliders(), example("coax3-parasitic")
    for value in ("0.7 pF", "0.71 pF"):
        screen.obey(Enter("Ce", value))
        assert not screen.is_saved
        screen.obey(SAVE)
        assert screen.is_saved
        assert FILE.read_text(encoding="utf-8") == text.replace('value = "0.6384 pF"', f'value = "{value}"') != text


def test_a_change_that_keeps_the_size_and_the_time_is_not_overwritten(sliders):
    screen, before = sliders(), FILE.stat()
    theirs = FILE.read_bytes().replace(b'"15 dB"', b'"17 dB"')
    FILE.write_bytes(theirs)
    os.utime(FILE, ns=(before.st_atime_ns, before.st_mtime_ns))
    screen.obey(Enter("Ce", "0.7"))
    with pytest.raises(InputError, match="another program has changed"):
        screen.obey(SAVE)
    assert FILE.read_bytes() == theirs
    assert b'"0.7 pF"' in screen.obey(Press("download"))["download"]["data"]

    screen.obey(Press("reload"))
    screen.obey(Press("undo"))  # the old text must not come back
    screen.obey(Enter("Ce", "0.8"))
    screen.obey(SAVE)
    assert FILE.read_bytes() == theirs.replace(b'"0.6384 pF"', b'"0.8 pF"')


def test_a_file_that_is_gone_or_now_a_link_is_not_written(sliders):
    screen, other = sliders(), Path("other.toml")
    FILE.rename(other)
    screen.obey(Enter("Ce", "0.7"))
    with pytest.raises(InputError, match="not saved"):
        screen.obey(SAVE)
    FILE.symlink_to(other)
    for button, cause in (("save", "not saved"), ("reload", "leads to another file")):
        with pytest.raises(InputError, match=cause):
            screen.obey(Press(button))
    assert other.read_text(encoding="utf-8") == example("coax3-parasitic")


@pytest.mark.parametrize(
    ("added", "cause"),
    [("[", "filter.toml"), ('[elements.X]\ntype = "subcircuit"\nfile = "section.toml"', "reads only the files")],
)
def test_a_new_text_that_cannot_be_taken_leaves_the_design_and_the_guard(sliders, added, cause):
    screen = sliders()
    screen.obey(Enter("Ce", "0.7"))
    FILE.write_text(f"{example('coax3-parasitic')}\n{added}\n", encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        screen.obey(Press("reload"))
    with pytest.raises(InputError, match="not saved"):
        screen.obey(SAVE)
    assert screen.design.values["Ce"] == 0.7e-12


def test_with_an_output_the_design_stays_and_the_output_is_guarded(sliders):
    screen, output = sliders(output="tuned.toml"), Path("tuned.toml")
    screen.obey(Enter("Ce", "0.7"))
    output.write_text("# made meanwhile")
    screen.obey(Press("reload"))
    with pytest.raises(InputError, match=r"tuned\.toml: not saved"):
        screen.obey(SAVE)
    output.unlink()
    screen.obey(Enter("Ce", "0.7"))
    screen.obey(SAVE)
    assert tuner.load(output).values["Ce"] == 0.7e-12
    assert FILE.read_text(encoding="utf-8") == example("coax3-parasitic")


def test_a_value_inside_a_subcircuit_never_costs_the_file_its_comments(sliders):
    Path("section.toml").write_text(SECTION)
    screen = sliders(TWO_SECTIONS)
    screen.obey(Enter("A_L", "90"))
    with pytest.raises(InputError, match="inside a subcircuit"):
        screen.obey(SAVE)
    copy = tuner.Design.from_toml(screen.obey(Press("download"))["download"]["data"].decode())
    assert copy.values["A_L"] == 90e-9
    screen.obey(Enter("A_L", None))
    screen.obey(Enter("Cin", "22"))
    screen.obey(SAVE)
    assert FILE.read_text() == TWO_SECTIONS.replace('"20 pF"', '"22 pF"', 1)
    assert Path("section.toml").read_text() == SECTION
