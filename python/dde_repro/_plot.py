"""Draws plot descriptions on matplotlib axes.

Most descriptions come from the extension module. Those of time series and phase portraits are built
here from a result's arrays. matplotlib is optional, so it is imported only when needed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._native import AxisData, PlotData, SeriesData

# The matplotlib style of each variant of `report::plot::Mark` that is a line or a marker.
_STYLES: dict[str, dict[str, Any]] = {
    "Line": {"linestyle": "-"},
    "Dashes": {"linestyle": "--"},
    "Dotted": {"linestyle": ":"},
    "Dots": {"linestyle": "none", "marker": ".", "markersize": 2},
    "Rings": {"linestyle": "none", "marker": "o", "fillstyle": "none"},
    "Crosses": {"linestyle": "none", "marker": "x"},
}
_PANEL_INCHES = (5.5, 3.8)
# A time series with more lines than this has no legend.
_MAX_LABELS = 12
# The maximum number of states that get a plot of their own.
MAX_PLOTS = 6

Array = NDArray[np.float64]


def _axis(quantities: list[str]) -> AxisData:
    """Describes an axis for the named quantities. It has a label only if there is just one."""
    label = _native.label(quantities[0]) if len(quantities) == 1 else ""
    return {"label": label, "quantities": quantities, "range": None, "zero_line": False}


def _line(index: int, label: str, times: Array, coordinates: list[Array]) -> SeriesData:
    """Describes a line sorted by ``times``, in colour ``index`` of matplotlib's colour cycle."""
    return {
        "label": label,
        "tag": "",
        "mark": "Line" if len(times) > 1 else "Rings",
        "colour": f"C{index}",
        "points": np.column_stack(coordinates)[np.argsort(times)],
    }


def time_series(lines: dict[str, tuple[Array, Array]], quantities: list[str]) -> PlotData:
    """Describes a plot of ``lines``, which maps each legend label to (times, values)."""
    is_labelled = 1 < len(lines) <= _MAX_LABELS
    series = [
        _line(index, label if is_labelled else "", times, [times, values])
        for index, (label, (times, values)) in enumerate(lines.items())
    ]
    return {"title": "", "axes": [_axis(["t"]), _axis(quantities)], "series": series}


def portrait(runs: dict[str, dict[str, Array]], states: list[str]) -> PlotData:
    """Describes the phase portrait of two or three ``states``, with one line for each run."""
    known = next(iter(runs.values()))
    if len(states) not in (2, 3) or not all(name in known for name in states):
        raise InputError(f"phase must name two or three of {', '.join(known)}")
    series = [
        _line(index, label, run["t"], [run[name] for name in states])
        for index, (label, run) in enumerate(runs.items())
    ]
    return {"title": "", "axes": [_axis([name]) for name in states], "series": series}


def draw(plots: list[PlotData], ax: Any, logarithmic: list[str]) -> Any:
    """Draws ``plots`` on the axes ``ax``, or on new axes if that is None, and returns the axes.

    Plots beyond the number of axes are skipped. ``logarithmic`` names the quantities whose axes are
    logarithmic.
    """
    shown = {name for plot in plots for axis in plot["axes"] for name in axis["quantities"]}
    if unknown := set(logarithmic) - shown:
        raise InputError(
            f"no axis shows `{min(unknown)}`; the axes show {', '.join(sorted(shown))}"
        )
    if ax is None:
        ax = _new_axes(plots)
    for plot, axes in zip(plots, np.ravel(ax), strict=False):
        if len(plot["axes"]) == 3 and axes.name != "3d":
            raise InputError('three states need axes that were made with projection="3d"')
        _draw_plot(plot, axes, logarithmic)
    return ax


def _new_axes(plots: list[PlotData]) -> Any:
    """Creates a figure with axes for each plot, in rows of two. Returns one axes or an array."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    columns = min(len(plots), 2)
    rows = -(-len(plots) // columns)
    width, height = _PANEL_INCHES
    figure = pyplot.figure(figsize=(columns * width, rows * height), layout="constrained")
    axes = [
        figure.add_subplot(
            rows, columns, index, projection="3d" if len(plot["axes"]) == 3 else None
        )
        for index, plot in enumerate(plots, 1)
    ]
    return axes[0] if len(axes) == 1 else np.array(axes)


def _escape_dollars(text: str) -> str:
    """Escapes dollar signs, so that matplotlib does not parse ``text`` as mathematics."""
    return text.replace("$", r"\$")


def _draw_plot(plot: PlotData, axes: Axes, logarithmic: list[str]) -> None:
    """Draws one plot with its axis labels, title and legend. Each label is in the legend once."""
    labels: set[str] = set()
    for series in plot["series"]:
        label = "" if series["label"] in labels else series["label"]
        labels.add(label)
        _draw_series(series, _escape_dollars(label) or None, axes)
    for letter, axis in zip("xyz", plot["axes"], strict=False):
        is_chosen = any(name in logarithmic for name in axis["quantities"])
        _set_axis(axes, letter, axis, is_chosen or axis.get("logarithmic", False))
    axes.set_title(_escape_dollars(plot["title"]))
    if any(labels):
        axes.legend(fontsize="small")


def _set_axis(axes: Axes, letter: str, axis: AxisData, is_logarithmic: bool) -> None:
    """Sets the label, scale, zero line and limits of the axis ``letter``: "x", "y" or "z"."""
    axes.set(**{f"{letter}label": _escape_dollars(axis["label"])})
    limits = axis["range"]
    if is_logarithmic:
        axes.set(**{f"{letter}scale": "log"})
    elif axis["zero_line"]:
        (axes.axvline if letter == "x" else axes.axhline)(0, color="grey", linewidth=0.6)
    if limits is not None and limits[0] < limits[1] and not (is_logarithmic and limits[0] <= 0):
        axes.set(**{f"{letter}lim": limits})


def _draw_series(series: SeriesData, label: str | None, axes: Axes) -> None:
    """Draws one series as a line, markers, a filled polygon or rectangles."""
    for x, y in series["points"] if series["tag"] else ():
        axes.annotate(series["tag"], (x, y), xytext=(4, 4), textcoords="offset points")
    if series["mark"] == "Area":
        axes.fill(*series["points"].T, color=series["colour"], label=label, linewidth=0)
        return
    if series["mark"] != "Cells":
        axes.plot(
            *series["points"].T, color=series["colour"], label=label, **_STYLES[series["mark"]]
        )
        return
    from matplotlib.collections import PolyCollection

    cells = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for left, bottom, right, top in series["points"].reshape(-1, 4)
    ]
    axes.add_collection(PolyCollection(cells, color=series["colour"], label=label))
