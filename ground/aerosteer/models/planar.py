"""Point-mass flight in a vertical plane, over a spherical planet that does not rotate.

The state is (radius, speed, flight-path angle) and the control is the cosine of bank, which
changes at once. Lift and drag coefficients are constant, and density depends on altitude alone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..atmosphere import Profile
from .planets import Planet

STATES = {"radius": "m", "speed": "m/s", "flight_path_angle": "rad"}
CONTROLS = {"cos_bank": ""}
DENSITY = "density"
"""The name of the field δρ: density over its mean, less 1."""
LEAST_DENSITY_RATIO = 0.1
"""A Gaussian δρ can pass −1, so sampled density has a floor. This one is Mars-GRAM's."""
DENSITY_BIAS, BALLISTIC_COEFFICIENT, LIFT_TO_DRAG = "density bias", "ballistic coefficient", "L/D"
"""The names of parameters that multiply the nominal values. Any of them may be absent."""


def factor(psi: Any, name: str) -> Any:
    return np.maximum(psi[name], 0.01) if name in psi.names else 1.0


@dataclass(frozen=True)
class Vehicle:
    ballistic_coefficient: float
    lift_to_drag: float


@dataclass(frozen=True)
class PlanarFlight:
    planet: Planet
    vehicle: Vehicle
    mean_density: Profile
    least_density_ratio: float

    def altitude(self, x: Any) -> Any:
        return x[0] - self.planet.radius

    def density(self, x: Any, psi: Any) -> Any:
        ratio = np.maximum(1 + psi[DENSITY], self.least_density_ratio)
        return self.mean_density(self.altitude(x)) * ratio * factor(psi, DENSITY_BIAS)

    def log_mean_dynamic_pressure(self, x: Any, u: Any, psi: Any) -> Any:
        """Its variance is the paper's state cost: that of q over the nominal q."""
        return np.log(self.mean_density(self.altitude(x)) * x[1] ** 2 / 2)

    def rates(self, x: Any, u: Any, psi: Any) -> list[Any]:
        radius, speed, angle = x
        ballistic = self.vehicle.ballistic_coefficient * factor(psi, BALLISTIC_COEFFICIENT)
        lift_to_drag = self.vehicle.lift_to_drag * factor(psi, LIFT_TO_DRAG)
        drag_per_speed = self.density(x, psi) * speed / (2 * ballistic)
        over_radius = 1 / radius
        gravity = self.planet.mu * over_radius**2
        turn = (speed * over_radius - gravity / speed) * np.cos(angle)
        return [
            speed * np.sin(angle),
            -drag_per_speed * speed - gravity * np.sin(angle),
            drag_per_speed * lift_to_drag * u[0] + turn,
        ]
