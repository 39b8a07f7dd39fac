"""Three translational degrees of freedom over a rotating planet with J2 and J3.

Position and velocity are Cartesian and inertial, so the poles are like anywhere else. The axes
are the planet's at time zero. The atmosphere turns with the planet, and may have level winds.
Bank is measured from lift up, and a positive one turns left; it is undefined in vertical flight.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from .aerodynamics import Aerodynamics, given
from .planets import Planet

WIND_EAST, WIND_NORTH = "east wind", "north wind"
ENTRY_CROSSRANGE, ENTRY_HEADING = "entry crossrange", "entry heading"
"""The names of optional fields and parameters. The last two are to the left, in m and rad."""

MOVING = ("x", "y", "z", "vx", "vy", "vz", "bank", "roll_rate", "clock")
HELD = (
    "roll_acceleration",
    "sign",
    "reversals",
    "peak_pressure",
    "peak_heat_rate",
    "heat_load",
    "miss",
)
STATES = MOVING + HELD
"""The held ones change only when guidance runs."""

NORTH_POLE = np.array([0.0, 0.0, 1.0])


def norm(vector: Any) -> Any:
    return np.sqrt(vector @ vector)


def site(latitude: float, longitude: float, azimuth: float) -> Array:
    """Rows: up, forward and left at a place, for an azimuth clockwise from north."""
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.cos(latitude) * np.cross(east, NORTH_POLE) + np.sin(latitude) * NORTH_POLE
    forward = np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east
    return np.array([up, forward, np.cross(up, forward)])


@dataclass(frozen=True)
class Roll:
    """A digital attitude loop that holds one roll acceleration over each guidance cycle."""

    max_rate: float
    max_acceleration: float
    through_lift_down: bool = False
    """Which way round a reversal goes."""

    def target(self, cos_bank: Any, sign: Any) -> Any:
        bank = np.arccos(np.clip(cos_bank, -1, 1))
        return np.pi - sign * (np.pi - bank) if self.through_lift_down else sign * bank

    def acceleration(self, error: Any, rate: Any, cycle: Any) -> Any:
        """Near the fastest roll within the limits; a small error is gone in two cycles."""
        error, most = error - rate * cycle / 2, self.max_acceleration
        wanted = 2 * error / (cycle + np.sqrt(cycle**2 + 2 * abs(error) / most))
        return np.clip((np.clip(wanted, -self.max_rate, self.max_rate) - rate) / cycle, -most, most)

    def reversal_time(self, sweep: float = np.pi) -> float:
        return sweep / self.max_rate + self.max_rate / self.max_acceleration


@dataclass(frozen=True, eq=False)
class FullFlight:
    planet: Planet
    air: Aerodynamics
    roll: Roll
    axes: Array
    """`site` of the nominal entry."""

    def potential(self, position: Any) -> Any:
        radius, planet = norm(position), self.planet
        s, ratio = position[2] / radius, planet.radius / radius
        zonal = planet.j2 * (3 * s**2 - 1) + planet.j3 * ratio * (5 * s**2 - 3) * s
        return planet.mu / radius * (1 - ratio**2 * zonal / 2)

    def _gravity(self, up: Any, over_radius: Any) -> Any:
        """The gradient of `potential`."""
        planet, s = self.planet, up[2]
        ratio = planet.radius * over_radius
        j2, j3 = planet.j2 * ratio**2, planet.j3 * ratio**3
        radial = 1 + 1.5 * j2 * (1 - 5 * s**2) + 2.5 * j3 * s * (3 - 7 * s**2)
        polar = 3 * j2 * s + 1.5 * j3 * (5 * s**2 - 1)
        return -planet.mu * over_radius**2 * (radial * up + polar * NORTH_POLE)

    def ground_velocity(self, x: Any) -> Any:
        return x[3:6] - np.cross(self.planet.rotation * NORTH_POLE, x[:3])

    def _air_velocity(self, x: Any, psi: Any) -> Any:
        velocity = self.ground_velocity(x)
        if WIND_EAST not in psi.names:
            return velocity
        east = np.cross(NORTH_POLE, x[:3])
        east = east / np.sqrt(east @ east + 1e6)  # within a kilometre of a pole, the wind dies
        return (
            velocity - psi[WIND_EAST] * east - psi[WIND_NORTH] * np.cross(x[:3] / norm(x[:3]), east)
        )

    def altitude(self, x: Any) -> Any:
        return norm(x[:3]) - self.planet.radius

    def air_data(self, x: Any, u: Any, psi: Any) -> tuple[Any, Any]:
        """Density and airspeed."""
        return self.air.density(self.altitude(x), psi), norm(self._air_velocity(x, psi))

    def rates(self, x: Any, u: Any, psi: Any) -> list[Any]:
        over_radius = 1 / norm(x[:3])
        up, flow, (density, speed) = (
            x[:3] * over_radius,
            self._air_velocity(x, psi),
            self.air_data(x, u, psi),
        )
        drag, lift = (density * speed / 2 * share for share in self.air.per_pressure(psi))
        left = np.cross(up, flow)
        lift = lift / np.sqrt(left @ left + 1e-6)
        sideways, upward = lift * speed * np.sin(x["bank"]), lift * np.cos(x["bank"])
        force = upward * np.cross(flow, left) + sideways * left - drag * flow
        moving = [
            *x[3:6],
            *(force + self._gravity(up, over_radius)),
            x["roll_rate"],
            x["roll_acceleration"],
            1,
        ]
        return moving + [0] * len(HELD)

    def view(self, x: Any) -> list[Any]:
        """The planar model's state."""
        velocity, radius = self.ground_velocity(x), norm(x[:3])
        return [
            radius,
            norm(velocity),
            np.arctan2(velocity @ x[:3], norm(np.cross(x[:3], velocity))),
        ]

    def launch(self, start: Any, psi: Any) -> list[Any]:
        """From radius, speed, flight-path angle and, if it is there, downrange."""
        radius, speed, angle, downrange = [*start, 0.0][:4]
        up, forward, left = self.axes
        up, forward = _turned(up, forward, downrange / self.planet.radius)
        up, left = _turned(up, left, given(psi, ENTRY_CROSSRANGE, 0.0) / self.planet.radius)
        forward, _ = _turned(forward, left, given(psi, ENTRY_HEADING, 0.0))
        position = radius * up
        velocity = speed * _turned(forward, up, angle)[0]
        velocity = velocity + np.cross(self.planet.rotation * NORTH_POLE, position)
        return [*position, *velocity] + [0.0] * (len(STATES) - 7) + [-1.0]

    def respond(self, x: Any, u: Any, psi: Any, sign: Any, cycle: Any) -> list[Any]:
        """Roll toward the command, and keep the running totals. The first bank is set at once."""
        target, started = self.roll.target(u[0], sign), x["sign"] != 0
        bank, (density, speed) = np.where(started, x["bank"], target), self.air_data(x, u, psi)
        heat_rate = self.air.heat_rate(density, speed)
        changed = {
            "bank": bank,
            "roll_acceleration": self.roll.acceleration(target - bank, x["roll_rate"], cycle),
            "sign": sign,
            "reversals": x["reversals"] + (sign * x["sign"] < 0),
            "peak_pressure": np.maximum(x["peak_pressure"], density * speed**2 / 2),
            "peak_heat_rate": np.maximum(x["peak_heat_rate"], heat_rate),
            "heat_load": x["heat_load"] + heat_rate * cycle,
        }
        return [changed.get(name, x[name]) for name in STATES]

    def over_ground(self, x: Any, vector: Any) -> Any:
        """An inertial vector along the entry site's axes, which turn with the planet."""
        turn = -self.planet.rotation * x["clock"]
        a, b = _turned(vector[0], -vector[1], turn)
        return self.axes @ np.array([a, -b, vector[2]])

    def orbit(self, x: Any) -> tuple[Any, Any]:
        """The energy, which counts J2 and J3 and so stays constant, and the angular momentum."""
        return x[3:6] @ x[3:6] / 2 - self.potential(x[:3]), np.cross(x[:3], x[3:6])


def _turned(first: Any, second: Any, angle: Any) -> tuple[Any, Any]:
    """A pair of axes after turning the first toward the second."""
    cos, sin = np.cos(angle), np.sin(angle)
    return cos * first + sin * second, cos * second - sin * first


def unless_held(x: Any, miss: Any) -> Any:
    """The lateral miss, or the value that refinement holds it at."""
    return np.where(x["miss"] >= 0, x["miss"], miss)
