"""A layout as DXF, SVG and a KiCad footprint, all in millimetres and at true size."""

import io
import re
from html import escape

from tuner.base.units import millimetres
from tuner.microstrip.geometry import Layout, Point, Polygon


def dxf(layout: Layout) -> str:
    """Closed polylines: the metal on layer COPPER, and the board's edge on OUTLINE."""
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=4)
    for layer, colour, polygons in (("COPPER", 1, layout.metal), ("OUTLINE", 7, (layout.outline,))):
        drawing.layers.add(layer, color=colour)
        for polygon in polygons:
            corners = [(round(x * 1e3, 6), round(y * 1e3, 6)) for x, y in polygon]
            drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    text = io.StringIO()
    drawing.write(text)
    return text.getvalue()


def svg(layout: Layout, title: str = "") -> str:
    """Black metal within the board's outline, as for a photo mask."""
    (left, _), (_, top) = layout.corners
    width, height = map(millimetres, layout.size)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm"'
            f' viewBox="{millimetres(left)} {millimetres(-top)} {width} {height}">',
            f"<title>{escape(''.join(filter(str.isprintable, title)))}</title>",
            f'<polygon id="outline" points="{svg_points(layout.outline)}"'
            ' fill="none" stroke="gray" stroke-width="0.1"/>',
            '<g id="copper">',
            *(f'<polygon points="{svg_points(polygon)}"/>' for polygon in layout.metal),
            "</g>",
            "</svg>\n",
        ]
    )


def svg_points(polygon: Polygon) -> str:
    return " ".join(f"{millimetres(x)},{millimetres(-y)}" for x, y in polygon)


def kicad_footprint(layout: Layout, name: str) -> str:
    """Pads 1 and 2 are the tapped resonators. Solder mask and pours are kept off, as the models assume."""
    name = re.sub(r"[^\w.+-]+", "_", name)
    (left, bottom), (right, top) = layout.corners
    middle = (left + right) / 2, (bottom + top) / 2
    board = _kicad_points(layout.outline, middle)
    label = "(effects (font (size 1 1) (thickness 0.15)))"
    above, height = (top - bottom) / 2 + 1e-3, millimetres(layout.board.height)
    between_pads = layout.metal[1:-1] if len(layout.metal) > 1 else layout.metal  # one resonator is a net tie
    lines = [
        f'(footprint "{name}" (version 20221018) (generator filter_tuner) (layer "F.Cu")',
        f'(descr "Microstrip filter for er {layout.board.er:g}, {height} mm above its ground plane")',
        "(attr exclude_from_pos_files exclude_from_bom allow_soldermask_bridges)",  # one opening bares all the metal
        *(['(net_tie_pad_groups "1, 2")'] if len(layout.metal) == 1 else []),
        f'(fp_text reference "REF**" (at 0 {millimetres(-above)}) (layer "F.SilkS") {label})',
        f'(fp_text value "{name}" (at 0 {millimetres(above)}) (layer "F.Fab") {label})',
        _kicad_shape(board, "F.CrtYd", stroke=0.05),
        _kicad_shape(board, "F.Mask"),
        *(_kicad_shape(_kicad_points(polygon, middle), "F.Cu") for polygon in between_pads),
        *(_kicad_pad(layout, port, middle) for port in (0, 1)),
        '(zone (net 0) (net_name "") (layer "F.Cu") (hatch edge 0.5)'
        " (keepout (tracks allowed) (vias not_allowed) (pads allowed) (copperpour not_allowed) (footprints allowed))"
        f" (polygon {board}))",
    ]
    return "\n  ".join(lines) + "\n)\n"


def _kicad_pad(layout: Layout, port: int, middle: Point) -> str:
    side = min(layout.feed_width, layout.feed_length)
    x, y = layout.ports[port]
    x += -side / 2 if port else side / 2
    place = f"(at {millimetres(x - middle[0])} {millimetres(middle[1] - y)})"
    square = f'{place} (size {millimetres(side)} {millimetres(side)}) (layers "F.Cu")'
    if len(layout.metal) == 1:  # with the whole metal in each pad, a track to one would short to the other
        return f'(pad "{port + 1}" smd rect {square})'
    return (
        f'(pad "{port + 1}" smd custom {square} (options (clearance outline) (anchor rect))'
        f" (primitives (gr_poly {_kicad_points(layout.metal[-port], (x, y))} (width 0) (fill yes))))"
    )


def _kicad_shape(points: str, layer: str, stroke: float = 0) -> str:
    fill = "none" if stroke else "solid"
    return f'(fp_poly {points} (stroke (width {stroke}) (type solid)) (fill {fill}) (layer "{layer}"))'


def _kicad_points(polygon: Polygon, origin: Point) -> str:
    return (
        "(pts " + " ".join(f"(xy {millimetres(x - origin[0])} {millimetres(origin[1] - y)})" for x, y in polygon) + ")"
    )
