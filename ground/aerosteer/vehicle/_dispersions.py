"""Factors on the vehicle and the air that are drawn once for each trial."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..environment import DENSITY_BIAS
from ..fields.internal import Point, Sampler
from ..numerics import Array, Integers
from ..problem import Parameter
from ..sim.internal import as_uniform
from ..symbolic import DRAWS, stored
from ._aerodynamics import (
    AREA,
    BALLISTIC_COEFFICIENT,
    DRAG_COEFFICIENT,
    LEAST_FACTOR,
    LIFT_COEFFICIENT,
    LIFT_TO_DRAG,
    MASS,
    TABLE_DRAG_ERROR,
    TABLE_LIFT_ERROR,
)
from ._keys import AerodynamicKeys, DispersionKeys, OffsetKeys
from ._roll import BANK_RATE

_FACTORS = {
    DENSITY_BIAS: "density_bias_percent",
    BALLISTIC_COEFFICIENT: "ballistic_coefficient_percent",
    LIFT_TO_DRAG: "lift_to_drag_percent",
    DRAG_COEFFICIENT: "drag_coefficient_percent",
    LIFT_COEFFICIENT: "lift_coefficient_percent",
    MASS: "mass_percent",
    AREA: "area_percent",
    BANK_RATE: "bank_rate_percent",
}
"""The parameters that multiply a positive quantity, and their keys under `dispersions`."""


def factor_parameters(keys: DispersionKeys, offsets: OffsetKeys) -> dict[str, Parameter]:
    """By name. One that is always at its nominal value is left out, and so costs nothing."""
    means = {DENSITY_BIAS: 1 + offsets.density_percent / 100}
    parameters = {}
    for name, key in _FACTORS.items():
        mean = means.get(name, 1.0)
        if keys.sigma(key) or mean != 1:
            parameters[name] = Parameter(mean, mean * keys.sigma(key) / 100)
    return parameters


def table_parameters(table: AerodynamicKeys | None) -> dict[str, Parameter]:
    """One draw moves a whole aerodynamic table, by its own 1σ at each point."""
    if table is None:
        return {}
    sigmas = {
        TABLE_DRAG_ERROR: table.drag_sigma_percent,
        TABLE_LIFT_ERROR: table.lift_to_drag_sigma_percent,
    }
    return {name: Parameter(0, 1) for name, column in sigmas.items() if column}


def factor_samplers(
    keys: DispersionKeys, parameters: Mapping[str, Parameter]
) -> dict[str, Sampler]:
    """For the factors among `parameters`, which stay positive however wide their dispersion."""
    samplers: dict[str, Sampler] = {}
    for name, key in _FACTORS.items():
        if parameter := parameters.get(name):
            is_uniform = key in keys.uniform
            samplers[name] = UniformDraw(parameter) if is_uniform else _TruncatedFactor(parameter)
    return samplers


def truncation_notes(keys: DispersionKeys) -> list[str]:
    """A note for each Gaussian factor whose distribution is noticeably cut short."""
    notes = []
    for key in _FACTORS.values():
        share = _share_drawn_again(keys.sigma(key) / 100)
        if share > 1e-3 and key not in keys.uniform:
            notes.append(
                f"dispersions.{key} is so wide that {100 * share:.1f} % of its draws would be "
                f"under {LEAST_FACTOR:g} of the mean. Those are drawn again."
            )
    return notes


def _share_drawn_again(relative_sigma: float) -> float:
    return float(ndtr((LEAST_FACTOR - 1) / relative_sigma)) if relative_sigma else 0.0


@dataclass(frozen=True)
class _ParameterDraw:
    """Samples a parameter's deviation from its mean."""

    parameter: Parameter
    size = 1

    def value(self, z: Point, offset: int) -> Any:
        return stored(DRAWS, offset)


class UniformDraw(_ParameterDraw):
    """Uniform, with the parameter's 1σ."""

    is_uniform = True

    def draw(self, random: np.random.Generator, trials: Integers) -> Array:
        return self.parameter.sigma * as_uniform(random.standard_normal((len(trials), 1)))


class _TruncatedFactor(_ParameterDraw):
    """Gaussian, but a draw that is too low is drawn again."""

    def draw(self, random: np.random.Generator, trials: Integers) -> Array:
        mean = self.parameter.mean
        sigma = self.parameter.sigma
        deviations = sigma * random.standard_normal(len(trials))
        too_low = deviations < (LEAST_FACTOR - 1) * mean
        if too_low.any():
            again = sigma * ndtri(random.uniform(_share_drawn_again(sigma / mean), 1, len(trials)))
            deviations = np.where(too_low, again, deviations)
        return deviations[:, None]
