"""The map of where in density and entry angle the table holds."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ..common import words_and_unit
from ..sim import Results
from ..sim.internal import objective_of
from ..studies.internal import ENVELOPE_LEVEL, Envelope, high_objective
from ._objective import objective_label
from ._style import panels

_HOLDS = "holds"
_BREAKS = "breaks a constraint or the requirement"
_LOSES = "loses vehicles: % of trials"
_COLOURS = {_HOLDS: "#a9dbb8", _BREAKS: "#fbe0a0", _LOSES: "#f0a8a0"}


def envelope_text(grid: Envelope) -> str:
    """How to read the map."""
    first = grid.points[0][0]
    text = (
        f"Each cell is the verdict on the first {first.trials} trials, with all of the scenario's "
        "dispersions and these offsets added. The framed cell adds none. With so few trials, only "
        "a gross failure shows, so the true region is smaller. Find an edge with aerosteer sweep."
    )
    if first.requirement is None:
        words, _ = words_and_unit(objective_of(first))
        text += f" No requirement is stated on {words}, so a cell holds however large that is."
    return text


def plot_envelope(grid: Envelope) -> Figure:
    """The verdict at each point, and a high percentile of the objective there."""
    figure, places = panels(2, height=4.6)
    verdicts, objective = places
    _draw_verdicts(verdicts, grid)
    _draw_objective(objective, grid)
    for axes in (verdicts, objective):
        _draw_frame(axes, grid)
    patches = [Patch(color=colour, label=name) for name, colour in _COLOURS.items()]
    figure.legend(handles=patches, loc="outside lower left", ncols=len(patches), fontsize="small")
    return figure


def _state_of(point: Results) -> str:
    if point.failed:
        return _LOSES
    return _HOLDS if point.passed else _BREAKS


def _draw_verdicts(axes: Axes, grid: Envelope) -> None:
    colours = [[to_rgb(_COLOURS[_state_of(point)]) for point in row] for row in grid.points]
    axes.imshow(colours, origin="lower", aspect="auto")
    for y, row in enumerate(grid.points):
        for x, point in enumerate(row):
            marks = {_HOLDS: "✓", _BREAKS: "✗", _LOSES: f"{100 * point.failed / point.trials:.0f}"}
            _write(axes, x, y, marks[_state_of(point)])
    axes.set_title("Verdict")


def _draw_objective(axes: Axes, grid: Envelope) -> None:
    first = grid.points[0][0]
    values = np.array([[high_objective(point) for point in row] for row in grid.points])
    finite = values[np.isfinite(values)]
    scale = Normalize(0, 1)
    if len(finite) and finite.min() > 0:
        scale = LogNorm(finite.min(), max(finite.max(), 2 * finite.min()))
    axes.imshow(np.ma.masked_invalid(values), "Blues", scale, origin="lower", aspect="auto")
    axes.set_facecolor("0.85")
    for (y, x), value in np.ndenumerate(values):
        if math.isfinite(value):
            text = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
            _write(axes, x, y, text, "white" if scale(value) > 0.6 else "black")
        else:
            _write(axes, x, y, "failed")
    axes.set_title(f"p{100 * ENVELOPE_LEVEL:g} of {objective_label(first)}")


def _write(axes: Axes, x: int, y: int, text: str, colour: str = "black") -> None:
    cell = axes.text(x, y, text, color=colour, fontsize=9, ha="center", va="center")
    cell.set_in_layout(False)  # which saves measuring each one


def _draw_frame(axes: Axes, grid: Envelope) -> None:
    """Label the offsets, and frame the cell that has none."""
    for axis, offsets in ((axes.xaxis, grid.densities_percent), (axes.yaxis, grid.angles_deg)):
        axis.set_ticks(range(len(offsets)), [f"{each:+g}" if each else "0" for each in offsets])
    corner = grid.densities_percent.index(0) - 0.5, grid.angles_deg.index(0) - 0.5
    axes.add_patch(Rectangle(corner, 1, 1, fill=False, lw=1.5))
    axes.set(xlabel="density bias, %", ylabel="entry-angle offset, deg (− is steeper)")
