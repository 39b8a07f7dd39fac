"""What the plots share: colours, the grid of panels, labels and legends."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

CLOSED_LOOP = "#1f5fa8"
OPEN_LOOP = "#d9822b"
PREDICTED = "#222222"
USUAL_LAW = "#8e44ad"
PERFECT_KNOWLEDGE = "#2e8b57"
LIMIT = "#c0392b"
"""For a limit or a target, and for whatever misses it."""

WIDTH_INCHES = 11
TRIALS_DRAWN = 40
"""As thin lines."""


def panels(count: int, columns: int = 3, height: float = 3.3) -> tuple[Figure, Iterator[Axes]]:
    """A figure and its `count` panels, in reading order. `height` is of one row, in inches."""
    if count == 4:
        columns = 2  # so that no panel is alone in its row
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH_INCHES, height * rows), layout="constrained")
    return figure, iter([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def label(name: str, unit: str = "") -> str:
    """The name and unit as text. Dollar signs are escaped, or matplotlib would see a formula."""
    text = f"{name}, {unit}" if unit else name
    return text.replace("$", r"\$")


def legend(axes: Axes) -> None:
    """Add a legend that gives each label once, however many lines have it."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    axes.legend(unique.values(), unique.keys(), fontsize="small")
