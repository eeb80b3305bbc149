import json
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from matplotlib.path import Path

import tuner
from tests.microstrip.boards import hairpin
from tuner.microstrip import cad_files
from tuner.report.layout_drawing import layout_drawings


def assert_is_table_7(outlines):
    """Measures the metal, in mm with y upwards, as one would with a ruler."""
    first, middle, last = (np.array(outline) for outline in outlines)
    across = [np.unique(outline[:, 0].round(6)) for outline in (first, middle, last)]
    assert np.diff(np.concatenate(across)) == pytest.approx([8, 2, 2, 2, 1.01, 2, 2, 2, 1.01, 2, 2, 2, 8])
    assert np.diff(np.unique(middle[:, 1].round(6))) == pytest.approx([19.83, 2])
    for outer in (first, last):
        _, bend, feed_low, feed_high, tip = np.unique(outer[:, 1].round(6))
        assert (tip - bend, (feed_low + feed_high) / 2 - bend, feed_high - feed_low) == pytest.approx((19.83, 4.2, 2))


def test_the_dxf_has_the_stated_dimensions(cli):
    cli("example", "hairpin3", "-o", "h.toml")
    assert cli("export", "h.toml", "-o", "h.dxf").exit_code == 0
    drawing = ezdxf.readfile("h.dxf")
    copper = drawing.modelspace().query('LWPOLYLINE[layer=="COPPER"]')
    assert drawing.units == ezdxf.units.MM and all(line.closed for line in copper) and not drawing.audit().has_errors
    assert_is_table_7([line.get_points("xy") for line in copper])


def test_the_svg_is_true_to_size_and_its_title_stays_text(tmp_path):
    design = replace(tuner.load(tuner.example("hairpin3")), title="<script>&\x01")
    tuner.export(design, tmp_path / "h.svg")
    root = ElementTree.parse(tmp_path / "h.svg").getroot()
    assert root.get("width") == root.get("viewBox").split()[2] + "mm" == "36.02mm" and root[0].text == "<script>&"
    points = [re.findall(r"(\S+),(\S+)", polygon.get("points")) for polygon in root.find("*[@id='copper']")]
    assert_is_table_7([np.array(corners, dtype=float) * (1, -1) for corners in points])


def test_the_footprint_has_the_same_metal():
    text = cad_files.kicad_footprint(hairpin().layout(), 'a") (b')
    assert text.count("(") == text.count(")") and text.startswith('(footprint "a_b"')

    def metal(start):
        (line,) = (line for line in text.splitlines() if start in line and '"F.Cu"' in line)
        origin = np.array(re.findall(r"\(at (\S+) (\S+)\)", line) or [(0, 0)], dtype=float)
        return (np.array(re.findall(r"\(xy (\S+) (\S+?)\)", line), dtype=float) + origin) * (1, -1)

    assert_is_table_7([metal('(pad "1"'), metal("(fp_poly"), metal('(pad "2"')])


@pytest.mark.parametrize("order", range(1, 8))
def test_every_order_has_its_area_and_metal_at_both_ports(order):
    layout = hairpin(order).layout()
    area = 0
    for polygon in layout.metal:
        x, y = np.array(polygon).T * 1e3
        area += (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert area == pytest.approx(order * (2 * 19.83 * 2 + 6 * 2) + 2 * 8 * 2)
    for (x, y), polygon, inwards in zip(layout.ports, (layout.metal[0], layout.metal[-1]), (1e-5, -1e-5), strict=True):
        assert Path(polygon).contains_points([(x + inwards, y + 0.99e-3), (x + inwards, y - 0.99e-3)]).all()


def test_the_page_draws_the_layout_with_its_dimensions():
    (drawing,) = layout_drawings(tuner.load(tuner.example("hairpin3")))
    words = [text.text for text in ElementTree.fromstring(drawing.svg).iter("text")]
    assert {"L 19.83", "S 1.01", "P 4.2", "in", "out"} == set(words)


def test_a_design_with_no_layout_is_refused(cli):
    cli("example", "coax3-parasitic", "-o", "c.toml")
    result = cli("export", "c.toml", "-o", "c.dxf")
    assert result.exit_code == 2 and 'one element of type "hairpin"' in result.stderr


def test_the_footprint_allows_its_one_opening_in_the_solder_mask():
    assert re.search(r"\(attr [^)]*allow_soldermask_bridges", cad_files.kicad_footprint(hairpin().layout(), "f"))


def test_a_single_resonator_ties_two_pads_that_do_not_overlap():
    text = cad_files.kicad_footprint(hairpin(1).layout(), "f")
    assert text.count("smd rect") == 2 and len(re.findall(r'\(fp_poly .*"F.Cu"', text)) == 1 and "net_tie" in text


@pytest.mark.skipif(shutil.which("kicad-cli") is None, reason="KiCad is not installed")
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_kicads_design_rule_check_passes_the_footprint_with_a_track_at_each_pad(tmp_path, order):
    text = cad_files.kicad_footprint(hairpin(order).layout(), "filter")
    placed = re.sub(r"\(version \d+\) \(generator \w+\)", "(at 0 0)", text)
    placed = re.sub(r'\(pad "(\d)" smd \w+', r'\g<0> (net \1 "P\1")', placed)
    tracks = [
        f'(segment (start {x} {y}) (end {float(x) * 1.5} {y}) (width 2) (layer "F.Cu") (net {n}))'
        for n, x, y in re.findall(r'\(pad "(\d)" smd \w+ \(at (\S+) (\S+)\)', text)
    ]
    (tmp_path / "b.kicad_pcb").write_text(
        '(kicad_pcb (version 20221018) (generator test) (layers (0 "F.Cu" signal) (31 "B.Cu" signal)'
        ' (37 "F.SilkS" user) (39 "F.Mask" user) (44 "Edge.Cuts" user) (47 "F.CrtYd" user) (49 "F.Fab" user))'
        f' (net 0 "") (net 1 "P1") (net 2 "P2") {placed} {" ".join(tracks)}'
        ' (gr_rect (start -90 -40) (end 90 40) (stroke (width 0.1) (type solid)) (fill none) (layer "Edge.Cuts")))'
    )
    line = ["kicad-cli", "pcb", "drc", "--severity-all", "--format", "json", "-o", "drc.json", "b.kicad_pcb"]
    subprocess.run(line, cwd=tmp_path, check=True, capture_output=True)
    report = json.loads((tmp_path / "drc.json").read_text())
    assert [found["type"] for found in report["violations"]] == ["track_dangling"] * 2  # their far ends
    assert not report["unconnected_items"]
