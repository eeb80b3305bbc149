"""A page, read back as a person would see it."""

import html
import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Plot(NamedTuple):
    """`curves` and `worst` are in the units of the axes."""

    title: str
    curves: dict[str, np.ndarray]
    worst: tuple[float, float] | None


def words(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup.replace("<code>", "`").replace("</code>", "`")))


def read(path):
    return Path(path).read_text(encoding="utf-8")


def banner(path):
    """Its colour, and its lines."""
    tone, lines = re.search(r'<div class="banner (\w+)">(.*?)</div>', read(path)).groups()
    return tone, [words(line) for line in re.findall("<p.*?</p>", lines)]


def _plot(figure):
    axes = json.loads(html.unescape(re.search('data-plot="(.*?)"', figure)[1]))
    (left, right), (bottom, top) = axes["x"]["span"], axes["y"]["span"]
    size = np.array(re.search(r'class="curves" viewBox="0 0 (\d+) (\d+)"', figure).groups(), float)

    def values(shares):
        return np.array([left, top]) + shares * np.array([right - left, bottom - top])

    def points(path):
        stretches = (np.array(re.findall(r"-?\d+", own), float).reshape(-1, 2) for own in path.split("M")[1:])
        return values(np.concatenate([own.cumsum(axis=0) for own in stretches]) / size)

    paths = re.findall(r'<path class="curve" data-name="(.*?)".*? d="(.*?)"', figure)
    mark = re.search(r'x="([-.\d]+)%" y="([-.\d]+)%" data-at="[^"]*" data-mark="worst"', figure)
    worst = mark and tuple(values(np.array(mark.groups(), float) / 100))
    return Plot(words(re.search("<h2>(.*?)</h2>", figure)[1]), {name: points(d) for name, d in paths if d}, worst)


def plots(path):
    """By title."""
    found = (_plot(figure) for figure in re.findall("<figure.*?</figure>", read(path)) if "data-plot" in figure)
    return {plot.title: plot for plot in found}
