"""Draws plots on matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._native import Axis, Drawing, Layer

_STYLES: dict[str, dict[str, Any]] = {
    "Line": {"linestyle": "-"},
    "Dashes": {"linestyle": "--"},
    "Dotted": {"linestyle": ":"},
    "Dots": {"linestyle": "none", "marker": ".", "markersize": 2},
    "Rings": {"linestyle": "none", "marker": "o", "fillstyle": "none"},
    "Crosses": {"linestyle": "none", "marker": "x"},
}
_PANEL_INCHES = (5.5, 3.8)
_MOST_LABELS = 12
MOST_PLOTS = 6

Array = NDArray[np.float64]


def _axis(quantities: list[str]) -> Axis:
    label = _native.label(quantities[0]) if len(quantities) == 1 else ""
    return {"label": label, "quantities": quantities, "range": None, "zero_line": False}


def _line(place: int, label: str, times: Array, coordinates: list[Array]) -> Layer:
    """A line in the order of its times, in matplotlib's own colours."""
    return {
        "label": label,
        "tag": "",
        "mark": "Line" if len(times) > 1 else "Rings",
        "colour": f"C{place}",
        "points": np.column_stack(coordinates)[np.argsort(times)],
    }


def time_series(lines: dict[str, tuple[Array, Array]], quantities: list[str]) -> Drawing:
    """Each of the labelled lines against its times."""
    is_labelled = 1 < len(lines) <= _MOST_LABELS
    layers = [
        _line(place, label if is_labelled else "", times, [times, values])
        for place, (label, (times, values)) in enumerate(lines.items())
    ]
    return {"title": "", "axes": [_axis(["t"]), _axis(quantities)], "series": layers}


def portrait(runs: dict[str, dict[str, Array]], states: list[str]) -> Drawing:
    """Two or three states of each of the labelled runs against each other."""
    known = next(iter(runs.values()))
    if len(states) not in (2, 3) or not all(name in known for name in states):
        raise InputError(f"phase names two or three of {', '.join(known)}")
    layers = [
        _line(place, label, run["t"], [run[name] for name in states])
        for place, (label, run) in enumerate(runs.items())
    ]
    return {"title": "", "axes": [_axis([name]) for name in states], "series": layers}


def draw(drawings: list[Drawing], ax: Any, logarithmic: list[str]) -> Any:
    """Draws on the given axes, or on new ones, and returns them."""
    shown = {name for one in drawings for axis in one["axes"] for name in axis["quantities"]}
    if stray := set(logarithmic) - shown:
        raise InputError(f"no axis shows `{min(stray)}`; they show {', '.join(sorted(shown))}")
    if ax is None:
        ax = _new_axes(drawings)
    for drawing, axes in zip(drawings, np.ravel(ax), strict=False):
        if len(drawing["axes"]) == 3 and axes.name != "3d":
            raise InputError('three states need axes that were made with projection="3d"')
        _draw_one(drawing, axes, logarithmic)
    return ax


def _new_axes(drawings: list[Drawing]) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    columns = min(len(drawings), 2)
    rows = -(-len(drawings) // columns)
    width, height = _PANEL_INCHES
    figure = pyplot.figure(figsize=(columns * width, rows * height), layout="constrained")
    axes = [
        figure.add_subplot(rows, columns, place, projection="3d" if len(one["axes"]) == 3 else None)
        for place, one in enumerate(drawings, 1)
    ]
    return axes[0] if len(axes) == 1 else np.array(axes)


def _plain(text: str) -> str:
    """Text that matplotlib does not take for mathematics."""
    return text.replace("$", r"\$")


def _draw_one(drawing: Drawing, axes: Axes, logarithmic: list[str]) -> None:
    labels: set[str] = set()
    for layer in drawing["series"]:
        label = "" if layer["label"] in labels else layer["label"]
        labels.add(label)
        _draw_layer(layer, _plain(label) or None, axes)
    for letter, axis in zip("xyz", drawing["axes"], strict=False):
        _set_axis(axes, letter, axis, any(name in logarithmic for name in axis["quantities"]))
    axes.set_title(_plain(drawing["title"]))
    if any(labels):
        axes.legend(fontsize="small")


def _set_axis(axes: Axes, letter: str, axis: Axis, is_logarithmic: bool) -> None:
    axes.set(**{f"{letter}label": _plain(axis["label"])})
    limits = axis["range"]
    if is_logarithmic:
        axes.set(**{f"{letter}scale": "log"})
    elif axis["zero_line"]:
        (axes.axvline if letter == "x" else axes.axhline)(0, color="grey", linewidth=0.6)
    if limits is not None and limits[0] < limits[1] and not (is_logarithmic and limits[0] <= 0):
        axes.set(**{f"{letter}lim": limits})


def _draw_layer(layer: Layer, label: str | None, axes: Axes) -> None:
    for x, y in layer["points"] if layer["tag"] else ():
        axes.annotate(layer["tag"], (x, y), xytext=(4, 4), textcoords="offset points")
    if layer["mark"] == "Area":
        axes.fill(*layer["points"].T, color=layer["colour"], label=label, linewidth=0)
        return
    if layer["mark"] != "Cells":
        axes.plot(*layer["points"].T, color=layer["colour"], label=label, **_STYLES[layer["mark"]])
        return
    from matplotlib.collections import PolyCollection

    cells = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for left, bottom, right, top in layer["points"].reshape(-1, 4)
    ]
    axes.add_collection(PolyCollection(cells, color=layer["colour"], label=label))
