"""A mean density profile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .._checks import numbers, positive
from .._errors import InputError
from .._symbolic import Expr, Grid, spline

_MAX_CELLS = 2048
_SLOPE_SPAN = 5e3  # m; the ends' scale heights are taken over this much, to average out rounding


class Profile:
    """Density over altitude: a cubic spline of its logarithm through the given points.

    Beyond each end, density goes on exponentially with the scale height of the last 5 km.
    """

    def __init__(self, altitude_m: ArrayLike, density_kg_m3: ArrayLike) -> None:
        self.altitude_m = h = numbers("the altitudes", altitude_m)
        self.density_kg_m3 = positive("the densities", density_kg_m3)
        if h.ndim != 1 or len(h) < 2 or h.shape != self.density_kg_m3.shape:
            raise InputError("a profile needs two or more altitudes, and a density for each")
        if np.any(np.diff(h) <= 0):
            raise InputError("a profile's altitudes must increase")
        log_density = CubicSpline(h, np.log(self.density_kg_m3), bc_type="natural")
        # The same curve on equal cells, so that a look-up needs no search.
        cells = min(round((h[-1] - h[0]) / np.diff(h).min()), _MAX_CELLS)
        self._grid = grid = Grid(float(h[0]), float(h[-1]), cells)
        self._spline = CubicSpline(grid.nodes(), log_density(grid.nodes()), bc_type="natural")
        self._coefficients = self._spline.c.T * grid.spacing ** np.arange(3, -1, -1)
        span = min(_SLOPE_SPAN, h[-1] - h[0])
        ends = log_density([h[0], h[0] + span, h[-1] - span, h[-1]])
        self._slopes = np.minimum(np.diff(ends)[::2] / span, 0).tolist()

    def __call__(self, altitude_m: Any) -> Any:
        """Density in kg/m³, at numbers or within a problem's equations."""
        h, grid = altitude_m, self._grid
        if isinstance(h, Expr):
            inside = spline(grid, h, self._coefficients)
        else:
            h = np.asarray(h, dtype=float)
            inside = self._spline(np.clip(h, grid.start, grid.stop))
        below, above = np.minimum(h - grid.start, 0), np.maximum(h - grid.stop, 0)
        return np.exp(inside + self._slopes[0] * below + self._slopes[1] * above)
