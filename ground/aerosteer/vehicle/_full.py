"""Three translational degrees of freedom over a rotating planet with J2 and J3.

Position and velocity are Cartesian and inertial, so the poles are like anywhere else. The axes
are the planet's at time zero. The atmosphere turns with the planet, and may have level winds.
Bank is measured from lift up, and a positive one turns left; it is undefined in vertical flight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..environment import (
    NORTH_POLE,
    DensityModel,
    Planet,
    east_at,
    gravity,
    norm,
    potential,
    through_the_air,
)
from ..symbolic import Vector
from ._aerodynamics import Aerodynamics, AirData
from ._geometry import LocalAxes, turned
from ._planar import Orbit
from ._roll import Roll

BANK_SIGN = "bank sign"
"""The name of the switch that the lateral logic sets."""
BANK_COMMAND = "bank command"
"""The name of the bank that the flight front end commands, rad, in place of that switch."""
_CLEARLY_TO_A_SIDE = 0.05  # the sine of bank

_POSITION = ("x", "y", "z")
_VELOCITY = ("vx", "vy", "vz")
_MOVING = (*_POSITION, *_VELOCITY, "bank", "roll_rate", "clock")
_SAMPLED = ("roll_acceleration", "sign", "reversals", "total_roll")
HELD_MISS = "held_miss"
"""A state: the lateral miss that refinement holds a trial at, or −1 in a free flight."""
FULL_STATES = (*_MOVING, *_SAMPLED, HELD_MISS)


def unless_held(x: Any, lateral_miss: Any) -> Any:
    """The lateral miss, or the value that refinement holds it at."""
    return np.where(x[HELD_MISS] >= 0, x[HELD_MISS], lateral_miss)


@dataclass(frozen=True, eq=False)
class FullFlight:
    planet: Planet
    density: DensityModel
    aerodynamics: Aerodynamics
    roll: Roll
    entry_axes: LocalAxes
    """At the nominal entry, along its heading."""
    speed_of_sound: Callable[[Any], Any] = lambda altitude: None

    def position(self, x: Any) -> Any:
        """Inertial, m."""
        return x[:3]

    def velocity(self, x: Any) -> Any:
        """Inertial, m/s."""
        return x[3:6]

    def moved_to(self, x: Any, position: Any, velocity: Any) -> Any:
        """The state `x` with another position and velocity."""
        return Vector.named(x.names, [*position, *velocity, *x[len(_POSITION + _VELOCITY) :]])

    def ground_velocity(self, x: Any) -> Any:
        """Relative to the planet, on the inertial axes, m/s."""
        return self.velocity(x) - self.carried(self.position(x))

    def carried(self, position: Any) -> Any:
        """The inertial velocity of a point that is fixed to the planet."""
        return np.cross(self.planet.rotation * NORTH_POLE, position)

    def radius(self, x: Any) -> Any:
        """From the planet's centre, m."""
        return norm(self.position(x))

    def speed(self, x: Any) -> Any:
        """Over the ground, m/s."""
        return norm(self.ground_velocity(x))

    def altitude(self, x: Any) -> Any:
        """In m, along the radius. On an ellipsoid, the normal's differs by parts in 100,000."""
        return self.radius(x) - self.planet.surface_radius(self._sine_of_latitude(x))

    def _sine_of_latitude(self, x: Any) -> Any:
        return x["z"] / self.radius(x)

    def latitude(self, x: Any) -> Any:
        """Geocentric, rad."""
        return np.arcsin(self._sine_of_latitude(x))

    def inertial_longitude(self, x: Any) -> Any:
        """On the planet's axes at time zero, rad."""
        return np.arctan2(x["y"], x["x"])

    def azimuth(self, x: Any) -> Any:
        """Of the velocity over the ground, clockwise from north, rad."""
        east = east_at(self.position(x))
        north = np.cross(self.position(x) / self.radius(x), east)
        velocity = self.ground_velocity(x)
        return np.arctan2(velocity @ east, velocity @ north)

    def climb_rate(self, x: Any) -> Any:
        """Of the radius, m/s."""
        return self.velocity(x) @ self.position(x) * (1 / self.radius(x))

    def level_speed(self, x: Any) -> Any:
        """Over the ground, m/s."""
        velocity = self.ground_velocity(x)
        return np.sqrt(np.maximum(velocity @ velocity - self.climb_rate(x) ** 2, 0.0))

    def _air_velocity(self, x: Any, psi: Any) -> Any:
        return through_the_air(self.ground_velocity(x), self.position(x), psi)

    def air_data(self, x: Any, psi: Any) -> AirData:
        altitude = self.altitude(x)
        speed = norm(self._air_velocity(x, psi))
        return AirData(self.density(altitude, psi), speed, self.speed_of_sound(altitude))

    def _up(self, x: Any) -> Any:
        return self.position(x) * (1 / self.radius(x))

    def sensed_acceleration(self, x: Any, psi: Any) -> Any:
        """That of lift and drag, on the inertial axes, m/s²."""
        flow = self._air_velocity(x, psi)
        air = self.air_data(x, psi)
        share = self.aerodynamics.per_pressure(air, psi)
        pressure_per_speed = air.density * air.speed / 2
        left = np.cross(self._up(x), flow)
        # Dividing by the length of `left` here makes the two directions of lift unit vectors.
        lift = pressure_per_speed * share.lift / np.sqrt(left @ left + 1e-6)
        upward = lift * np.cos(x["bank"]) * np.cross(flow, left)
        sideways = lift * air.speed * np.sin(x["bank"]) * left
        return upward + sideways - pressure_per_speed * share.drag * flow

    def rates(self, x: Any, u: Any, psi: Any) -> dict[str, Any]:
        """Of the states that move between guidance cycles, by name."""
        return self.rates_under(x, self.sensed_acceleration(x, psi))

    def rates_under(self, x: Any, sensed: Any) -> dict[str, Any]:
        """The same, given the sensed acceleration."""
        weight = gravity(self.planet, self._up(x), 1 / self.radius(x))
        acceleration = sensed + weight
        return {
            **dict(zip(_POSITION, self.velocity(x), strict=True)),
            **dict(zip(_VELOCITY, acceleration, strict=True)),
            "bank": x["roll_rate"],
            "roll_rate": x["roll_acceleration"],
            "clock": 1,
        }

    def planar_state(self, x: Any) -> list[Any]:
        """The radius, and the speed and flight-path angle over the ground."""
        position = self.position(x)
        velocity = self.ground_velocity(x)
        angle = np.arctan2(velocity @ position, norm(np.cross(position, velocity)))
        return [self.radius(x), self.speed(x), angle]

    def launch(self, start: Any) -> dict[str, Any]:
        """The state at entry, from the six that `EntryErrors.start` names."""
        up, forward, left = self.entry_axes
        up, forward = turned(up, forward, start["downrange"] / self.planet.radius)
        up, left = turned(up, left, start["crossrange"] / self.planet.radius)
        forward, _ = turned(forward, left, start["heading"])
        direction, _ = turned(forward, up, start["flight_path_angle"])
        position = start["radius"] * up
        velocity = start["speed"] * direction + self.carried(position)
        return {
            **dict(zip(_POSITION, position, strict=True)),
            **dict(zip(_VELOCITY, velocity, strict=True)),
            HELD_MISS: -1.0,
        }

    def respond(self, x: Any, u: Any, psi: Any, cycle: Any) -> dict[str, Any]:
        """Roll toward the command. The first bank is set at once."""
        has_started = x["sign"] != 0
        if BANK_COMMAND in u.names:
            target = u[BANK_COMMAND]
            side = np.sin(target)
            keeps_its_sign = has_started & (abs(side) < _CLEARLY_TO_A_SIDE)
            sign = np.where(keeps_its_sign, x["sign"], np.where(side < 0, -1.0, 1.0))
        else:
            sign = u[BANK_SIGN]
            target = self.roll.target(u["cos_bank"], sign, x["bank"])
        bank = np.where(has_started, x["bank"], target)
        rate, acceleration = self.roll.motion(target - bank, x["roll_rate"], cycle, psi)
        return {
            "bank": bank,
            "roll_rate": rate,
            "roll_acceleration": acceleration,
            "sign": sign,
            "reversals": x["reversals"] + (sign * x["sign"] < 0),
            "total_roll": x["total_roll"] + _angle_rolled(rate, rate + acceleration * cycle, cycle),
        }

    def on_planet_axes(self, x: Any, vector: Any) -> Any:
        """An inertial vector on the axes that turn with the planet."""
        first, second = turned(vector[0], vector[1], self.planet.rotation * x["clock"])
        return np.array([first, second, vector[2]])

    def on_entry_axes(self, x: Any, vector: Any) -> Any:
        """An inertial vector along the entry's up, forward and left, which turn with the planet."""
        return np.array(self.entry_axes) @ self.on_planet_axes(x, vector)

    def orbit(self, x: Any, is_two_body: bool = False) -> Orbit:
        """The energy counts J2 and J3, and so stays constant in a vacuum, unless `is_two_body`."""
        position = self.position(x)
        velocity = self.velocity(x)
        binding = (
            self.planet.mu / self.radius(x) if is_two_body else potential(self.planet, position)
        )
        return Orbit(velocity @ velocity / 2 - binding, np.cross(position, velocity))


def _angle_rolled(first_rate: Any, last_rate: Any, time: Any) -> Any:
    """∫ |rate| dt while the rate changes steadily, also if it passes through zero."""
    total = abs(first_rate) + abs(last_rate)
    cancelled = 2 * np.maximum(-first_rate * last_rate, 0.0) / np.maximum(total, 1e-12)
    return (total - cancelled) * time / 2
