"""The response as a still picture."""

import io
from collections.abc import Sequence

from tuner.base.results import printable
from tuner.report.figures import TONE_COLOURS
from tuner.report.response import MASK_FILL, Panel

_DASHES = {"solid": "-", "dash": "--", "dot": ":"}


def picture(title: str, panels: Sequence[Panel], image_format: str) -> bytes:
    """The panels, two to a row, as "png", "svg" or "pdf"."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    rows = (len(panels) + 1) // 2
    # Text stays text: no mathematics is read into a title.
    with rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}):
        figure = Figure(figsize=(10, 0.3 + 3 * rows), layout="constrained")
        figure.suptitle(printable(title)[:140], fontsize=11)
        for number, panel in enumerate(panels, 1):
            axes, (scale, unit) = figure.add_subplot(rows, 2, number), panel.x_unit
            for zone in panel.zones:
                band, edge = [zone.from_hz / scale, zone.to_hz / scale], panel.y_range[zone.is_ceiling]
                axes.fill_between(band, zone.level, edge, facecolor=MASK_FILL + "1f", edgecolor=MASK_FILL + "99")
            for curve, y in panel.lines:
                axes.plot(curve.f / scale, y, _DASHES[curve.dash], color=curve.colour, label=printable(curve.name))
            for mark in panel.marks:
                place = mark.x / scale, min(max(mark.y, panel.y_range[0]), panel.y_range[1])
                if mark.is_worst and panel.span[0] <= mark.x <= panel.span[1]:
                    colour = TONE_COLOURS[mark.tone]
                    axes.plot(*place, "o", color=colour, fillstyle="none", markersize=9, clip_on=False, label=mark.text)
                    axes.legend(handles=axes.lines[-1:], loc="best")
            axes.set(title=panel.title, xlabel=f"frequency ({unit})", ylabel=panel.y_label)
            axes.set(xlim=[edge / scale for edge in panel.span], ylim=panel.y_range)
            axes.grid(color="#e6e9ed")
            axes.set_axisbelow(True)
            if len(panel.lines) > 1 and number == 2:
                axes.legend(loc="lower left")
        stream = io.BytesIO()
        figure.savefig(stream, format=image_format, dpi=120)
    return stream.getvalue()
