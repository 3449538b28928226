"""Draws plots on matplotlib axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._native import Drawing, Layer

_STYLES: dict[str, dict[str, Any]] = {
    "Line": {"linestyle": "-"},
    "Dashes": {"linestyle": "--"},
    "Dots": {"linestyle": "none", "marker": ".", "markersize": 2},
    "Rings": {"linestyle": "none", "marker": "o", "fillstyle": "none"},
    "Crosses": {"linestyle": "none", "marker": "x"},
}
_PANEL_INCHES = (5.5, 3.8)
_MOST_LABELS = 12


def time_series(t: NDArray[np.float64], series: dict[str, Any]) -> Drawing:
    """Each of the named arrays against time, in matplotlib's own colours."""
    is_labelled = 1 < len(series) <= _MOST_LABELS
    layers: list[Layer] = [
        {
            "label": name if is_labelled else "",
            "mark": "Line" if len(t) > 1 else "Rings",
            "colour": f"C{place}",
            "points": np.column_stack([t, values])[np.argsort(t)],
        }
        for place, (name, values) in enumerate(series.items())
    ]
    return {
        "title": "",
        "labels": ["t", next(iter(series)) if len(series) == 1 else ""],
        "ranges": [None, None],
        "zero_lines": [False, False],
        "series": layers,
    }


def draw(drawings: list[Drawing], ax: Any) -> Any:
    """Draws on the given axes, or on new ones, and returns them."""
    if ax is None:
        ax = _new_axes(len(drawings))
    for drawing, axes in zip(drawings, np.ravel(ax), strict=False):
        _draw_one(drawing, axes)
    return ax


def _new_axes(count: int) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    columns = min(count, 2)
    rows = -(-count // columns)
    width, height = _PANEL_INCHES
    figure = pyplot.figure(figsize=(columns * width, rows * height), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    return axes[0] if count == 1 else np.array(axes)


def _plain(text: str) -> str:
    """Text that matplotlib does not take for mathematics."""
    return text.replace("$", r"\$")


def _draw_one(drawing: Drawing, axes: Axes) -> None:
    labels: set[str] = set()
    for layer in drawing["series"]:
        label = "" if layer["label"] in labels else layer["label"]
        labels.add(label)
        _draw_layer(layer, _plain(label) or None, axes)
    for key, limits in zip(("xlim", "ylim"), drawing["ranges"], strict=True):
        if limits is not None and limits[0] < limits[1]:
            axes.set(**{key: limits})
    if drawing["zero_lines"][0]:
        axes.axvline(0, color="grey", linewidth=0.6)
    if drawing["zero_lines"][1]:
        axes.axhline(0, color="grey", linewidth=0.6)
    axes.set_title(_plain(drawing["title"]))
    axes.set_xlabel(_plain(drawing["labels"][0]))
    axes.set_ylabel(_plain(drawing["labels"][1]))
    if any(labels):
        axes.legend(fontsize="small")


def _draw_layer(layer: Layer, label: str | None, axes: Axes) -> None:
    x, y = layer["points"].T
    if layer["mark"] != "Cells":
        axes.plot(x, y, color=layer["colour"], label=label, **_STYLES[layer["mark"]])
        return
    from matplotlib.collections import PolyCollection

    cells = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for left, bottom, right, top in layer["points"].reshape(-1, 4)
    ]
    axes.add_collection(PolyCollection(cells, color=layer["colour"], label=label))
