"""Point-mass flight in a vertical plane.

The state is (radius, speed, flight-path angle), relative to the planet, and the control is the
cosine of bank, which changes at once. By default the planet is a sphere at rest. To design for the
full model, `Frame` adds what rotation and J2 do within the plane.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .aerodynamics import Aerodynamics
from .planets import Planet

STATES = {"radius": "m", "speed": "m/s", "flight_path_angle": "rad"}
CONTROLS = {"cos_bank": ""}


@dataclass(frozen=True)
class Frame:
    """The planet's effects on a flight, taken as constant at their values in the middle of it."""

    across: float = 0.0
    """The rotation rate about the normal to the path over the ground: it gives Coriolis lift."""
    level: float = 0.0
    """The rotation rate about all level axes: it gives centrifugal lift."""
    along_orbit: float = 0.0
    """The rotation rate about the normal to the inertial orbit."""
    oblateness: float = 0.0
    """−J2 P₂(sin latitude)."""


@dataclass(frozen=True)
class PlanarFlight:
    planet: Planet
    air: Aerodynamics
    frame: Frame = Frame()

    def altitude(self, x: Any) -> Any:
        return x[0] - self.planet.radius

    def air_data(self, x: Any, u: Any, psi: Any) -> tuple[Any, Any]:
        """Density and airspeed."""
        return self.air.density(self.altitude(x), psi), x[1]

    def log_mean_dynamic_pressure(self, x: Any, u: Any, psi: Any) -> Any:
        """Its variance is the paper's state cost: that of q over the nominal q."""
        return np.log(self.air.mean_density(self.altitude(x)) * x[1] ** 2 / 2)

    def rates(self, x: Any, u: Any, psi: Any) -> list[Any]:
        radius, speed, angle = x[:3]
        pressure_per_speed = self.air.density(self.altitude(x), psi) * speed / 2
        drag, lift = (pressure_per_speed * share for share in self.air.per_pressure(psi))
        over_radius, frame = 1 / radius, self.frame
        flattening = 3 * frame.oblateness * self.planet.radius**2 * over_radius**2
        gravity = self.planet.mu * over_radius**2 * (1 + flattening) - frame.level**2 * radius
        turn = (speed * over_radius - gravity / speed) * np.cos(angle) + 2 * frame.across
        return [speed * np.sin(angle), -drag * speed - gravity * np.sin(angle), lift * u[0] + turn]

    def orbit(self, x: Any) -> tuple[Any, Any]:
        """The inertial energy and angular momentum, for each kilogram."""
        (radius, speed, angle), frame = x[:3], self.frame
        level = speed * np.cos(angle)
        if frame.level:
            sideways_squared = (frame.level**2 - frame.along_orbit**2) * radius**2
            level = np.sqrt(np.maximum(level**2 - sideways_squared, 0)) + frame.along_orbit * radius
        potential = (
            self.planet.mu / radius * (1 + frame.oblateness * (self.planet.radius / radius) ** 2)
        )
        return (level**2 + (speed * np.sin(angle)) ** 2) / 2 - potential, radius * level
