"""What the plots share."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

CLOSED, OPEN, PREDICTED, PERFECT, BAD = "#1f5fa8", "#d9822b", "#222222", "#2e8b57", "#c0392b"


def panels(count: int, columns: int = 3, height: float = 3.3) -> tuple[Figure, Iterator[Axes]]:
    columns = min(2 if count == 4 else columns, count)
    rows = int(np.ceil(count / columns))
    figure = Figure(figsize=(11, height * rows), layout="constrained")
    return figure, iter([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def label(name: str, unit: str = "") -> str:
    """Between dollar signs, matplotlib would read a user's text as a formula."""
    return (f"{name}, {unit}" if unit else name).replace("$", r"\$")


def legend(axes: Axes) -> None:
    """With each label once, however many lines have it."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    axes.legend(unique.values(), unique.keys(), fontsize="small")
