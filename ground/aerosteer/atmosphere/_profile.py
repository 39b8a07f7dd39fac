"""A mean density profile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .._checks import numbers, positive
from .._errors import InputError
from .._symbolic import Expr, Grid, spline

_MAX_CELLS = 4096
_E_FOLDS = 16
_SLOPE_SPAN = 5e3  # m; the ends' scale heights are taken over this much, to average out rounding


class Profile:
    """Density over altitude: a cubic spline of its logarithm through the given points.

    Beyond each end, density goes on exponentially with the scale height of the last 5 km:
    down to below the ground, and up until it has fallen by a further 10⁷.
    """

    def __init__(self, altitude_m: ArrayLike, density_kg_m3: ArrayLike) -> None:
        self.altitude_m = h = numbers("the altitudes", altitude_m)
        self.density_kg_m3 = positive("the densities", density_kg_m3)
        if h.ndim != 1 or len(h) < 2 or h.shape != self.density_kg_m3.shape:
            raise InputError("a profile needs two or more altitudes, and a density for each")
        if np.any(np.diff(h) <= 0):
            raise InputError("a profile's altitudes must increase")
        log_density = CubicSpline(h, np.log(self.density_kg_m3), bc_type="natural")
        span = min(_SLOPE_SPAN, h[-1] - h[0])
        ends = log_density([h[0], h[0] + span, h[-1] - span, h[-1]])
        low, high = np.minimum(np.diff(ends)[::2] / span, -1e-7)

        # Tabulated again, as density on equal cells, so that a look-up needs no search and no exp.
        height = (h[-1] - h[0]) / max(np.ptp(ends), 1.0)
        below, above = max(h[0], 0) + 2 * height, min(-_E_FOLDS / high, 3 * _E_FOLDS * height)
        finest = min(np.diff(h).min(), height / 16)
        spacing = (h[-1] - h[0]) / np.ceil(
            (h[-1] - h[0]) / max(finest, (h[-1] - h[0] + below + above) / _MAX_CELLS)
        )
        start = h[0] - spacing * np.ceil(below / spacing)
        cells = int(np.ceil((h[-1] + above - start) / spacing))
        self._grid = Grid(float(start), float(start + cells * spacing), cells)
        z = self._grid.nodes()
        outside = low * np.minimum(z - h[0], 0) + high * np.maximum(z - h[-1], 0)
        self._spline = CubicSpline(z, np.exp(log_density(np.clip(z, h[0], h[-1])) + outside))
        self._coefficients = self._spline.c.T * spacing ** np.arange(3, -1, -1)

    def __call__(self, altitude_m: Any) -> Any:
        """Density in kg/m³, at numbers or within a problem's equations."""
        if isinstance(altitude_m, Expr):
            return spline(self._grid, altitude_m, self._coefficients)
        return self._spline(np.clip(altitude_m, self._grid.start, self._grid.stop))
