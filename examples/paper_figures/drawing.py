"""Figures as plain data, and their drawing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator, NullLocator

Scale = Literal["linear", "log"]

_STYLE = {"font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8, "lines.linewidth": 1.1}
_DENSE_POINTS = 100


@dataclass(frozen=True)
class Curve:
    """Curves that share a label share a legend entry. An empty label has none."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    color: str = "k"
    style: str = "-"
    """A Matplotlib format string without a colour."""
    hollow: bool = False


@dataclass(frozen=True)
class Panel:
    title: str
    curves: list[Curve]
    xlabel: str = "infidelity ε"
    ylabel: str = "circuits $N_U$"
    xscale: Scale = "log"
    yscale: Scale = "log"


@dataclass(frozen=True)
class Figure:
    title: str
    panels: list[Panel]
    results: dict[str, float] = field(default_factory=dict)
    """The numbers to set against the paper's text."""
    columns: int = 3
    """The most panels in a row."""


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for curve in panel.curves:
        axes.plot(
            curve.x,
            curve.y,
            curve.style,
            color=curve.color,
            label=curve.label,
            markersize=1.5 if len(curve.x) > _DENSE_POINTS else 4,
            markerfacecolor="none" if curve.hollow else curve.color,
        )
    axes.set(xscale=panel.xscale, yscale=panel.yscale)
    axes.set(title=panel.title, xlabel=panel.xlabel, ylabel=panel.ylabel)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_minor_locator(NullLocator())
    if all(isinstance(x, int) for x in panel.curves[0].x) and panel.xscale == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(color="0.92")


def draw(figure: Figure, path: Path, *, draft: bool = False) -> None:
    """Write a PNG with one legend, to the right of the panels. A draft has a fixed layout."""
    columns = min(figure.columns, len(figure.panels))
    rows = math.ceil(len(figure.panels) / columns)
    width, height = (4.6, 3.5) if columns == 1 else (3.4, 3.2 if rows == 1 else 2.7)
    size = (width * columns + 2, height * rows + 0.3)
    with mpl.rc_context(_STYLE):
        canvas = Canvas(size, layout=None if draft else "constrained")
        if draft:
            canvas.subplots_adjust(0.7 / size[0], 0.14, 1 - 2 / size[0], 0.84, 0.35, 0.5)
        entries = {}
        for place, panel in enumerate(figure.panels, 1):
            axes = canvas.add_subplot(rows, columns, place)
            _draw_panel(axes, panel)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        canvas.suptitle(figure.title)
        where = "center right" if draft else "outside right center"
        legend = canvas.legend(entries.values(), entries, loc=where, frameon=False)
        for handle in legend.get_lines():
            handle.set_markersize(4)
        canvas.savefig(path, dpi=100)
