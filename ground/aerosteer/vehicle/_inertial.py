"""The position, velocity and acceleration that navigation gives on the full model.

An inertial navigator starts with errors in position and velocity, and with an error in attitude
that stays fixed in inertial space. That error turns every sensed acceleration, and so integrates
into velocity and then into position. The error in computed gravity is left out: over one pass it
is a small part of the drift. Biases in latitude, longitude and azimuth stay as they are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..environment import NORTH_POLE, east_at, norm, value_or
from ..problem import Parameter
from ._aerodynamics import Forces
from ._full import FullFlight
from ._keys import NavigationKeys
from ._planar import PlanarFlight

ACCELEROMETER_BIAS = "accelerometer bias"
"""The name of a parameter, in m/s² along the velocity over the ground."""

_POSITION_ERROR = tuple(f"initial navigation error in {axis}" for axis in "xyz")
_VELOCITY_ERROR = tuple(f"initial navigation error in v{axis}" for axis in "xyz")
_ATTITUDE_ERROR = tuple(f"attitude error about {axis}" for axis in "xyz")
_LATITUDE_BIAS = "navigation bias in latitude"
_LONGITUDE_BIAS = "navigation bias in longitude"
_AZIMUTH_BIAS = "navigation bias in azimuth"
_POSITION_DRIFT = ("drift_x", "drift_y", "drift_z")
_VELOCITY_DRIFT = ("drift_vx", "drift_vy", "drift_vz")


def _vector(values: Any, names: tuple[str, ...]) -> Any:
    return np.array([value_or(values, name, 0.0) for name in names])


@dataclass(frozen=True, eq=False)
class Navigator:
    flight: FullFlight
    keys: NavigationKeys

    @property
    def _drifts(self) -> bool:
        keys = self.keys
        return bool(keys.initial_position_m or keys.initial_velocity_m_s or keys.attitude_deg)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The errors that are drawn once for each trial, in SI units."""
        keys = self.keys
        sigmas = {
            **dict.fromkeys(_POSITION_ERROR, keys.initial_position_m),
            **dict.fromkeys(_VELOCITY_ERROR, keys.initial_velocity_m_s),
            **dict.fromkeys(_ATTITUDE_ERROR, np.radians(keys.attitude_deg)),
            _LATITUDE_BIAS: np.radians(keys.bias_latitude_deg),
            _LONGITUDE_BIAS: np.radians(keys.bias_longitude_deg),
            _AZIMUTH_BIAS: np.radians(keys.bias_azimuth_deg),
        }
        return {name: Parameter(0, keys.scale * sigma) for name, sigma in sigmas.items() if sigma}

    @property
    def states(self) -> tuple[str, ...]:
        """The plant's states that hold the inertial errors; none if there are none."""
        return (*_POSITION_DRIFT, *_VELOCITY_DRIFT) if self._drifts else ()

    def launch(self, psi: Any) -> dict[str, Any]:
        """Their values at entry."""
        errors = _vector(psi, (*_POSITION_ERROR, *_VELOCITY_ERROR))
        return dict(zip(self.states, errors, strict=False))

    def rates(self, x: Any, psi: Any) -> dict[str, Any]:
        """Their rates, and those of the flight itself."""
        sensed = self.flight.sensed_acceleration(x, psi)
        turn = np.cross(_vector(psi, _ATTITUDE_ERROR), sensed)
        drifts = dict(zip(self.states, [*_vector(x, _VELOCITY_DRIFT), *turn], strict=False))
        return {**self.flight.rates_under(x, sensed), **drifts}

    def navigated(self, x: Any, psi: Any) -> Any:
        """The plant's state, with the position and the velocity that navigation believes."""
        if not self.parameters:
            return x
        flight = self.flight
        position = flight.position(x) + _vector(x, _POSITION_DRIFT)
        velocity = flight.velocity(x) + _vector(x, _VELOCITY_DRIFT)
        drifted = flight.moved_to(x, position, velocity)
        if not {_LATITUDE_BIAS, _LONGITUDE_BIAS, _AZIMUTH_BIAS} & set(psi.names):
            return drifted

        # Moving the place turns the local axes, and the velocity with them. The angles are small.
        up = position / norm(position)
        shift = value_or(psi, _LONGITUDE_BIAS, 0.0) * NORTH_POLE
        shift = shift - value_or(psi, _LATITUDE_BIAS, 0.0) * east_at(position)
        turn = shift - value_or(psi, _AZIMUTH_BIAS, 0.0) * up
        over_ground = flight.ground_velocity(drifted)
        position = position + np.cross(shift, position)
        velocity = over_ground + np.cross(turn, over_ground) + flight.carried(position)
        return flight.moved_to(x, position, velocity)

    def sensed(self, x: Any, psi: Any) -> Forces:
        """The drag and the lift that the accelerometer gives, before its white noise, m/s².

        They are its reading against, and across, the navigated velocity over the ground.
        """
        flight = self.flight
        if not self.parameters:
            return sensed_without_navigation(flight, x, psi)
        true = flight.sensed_acceleration(x, psi)
        reading = true + np.cross(_vector(psi, _ATTITUDE_ERROR), true)
        velocity = flight.ground_velocity(self.navigated(x, psi))
        forward = velocity / norm(velocity)
        drag = -(reading @ forward) - value_or(psi, ACCELEROMETER_BIAS, 0.0)
        return Forces(drag, norm(np.cross(reading, forward)))

    def sensed_vector(self, x: Any, psi: Any) -> Any:
        """Its reading on the inertial axes, before its white noise, m/s²."""
        true = self.flight.sensed_acceleration(x, psi)
        reading = true
        if _ATTITUDE_ERROR[0] in psi.names:
            reading = true + np.cross(_vector(psi, _ATTITUDE_ERROR), true)
        if ACCELEROMETER_BIAS not in psi.names:
            return reading
        velocity = self.flight.ground_velocity(x)
        return reading + psi[ACCELEROMETER_BIAS] / norm(velocity) * velocity

    def equivalent_biases(self, speed_lost: float, speed: float, time: float) -> dict[str, float]:
        """For the convex stage: the 1σ error of each planar state, `time` after entry.

        By then the vehicle has lost `speed_lost`, mostly in the later part, and flies at `speed`.
        """
        keys = self.keys
        across = np.radians(keys.attitude_deg) * speed_lost
        position = np.hypot(keys.initial_position_m, keys.initial_velocity_m_s * time)
        along_track = np.radians(np.hypot(keys.bias_latitude_deg, keys.bias_longitude_deg)) / 2**0.5
        sigmas = {
            "radius": np.hypot(position, across * time / 4),
            "speed": keys.initial_velocity_m_s,
            "flight_path_angle": np.hypot(keys.initial_velocity_m_s, across) / speed,
            "downrange": np.hypot(position, along_track * self.flight.planet.radius),
        }
        return {state: keys.scale * float(sigma) for state, sigma in sigmas.items()}


def sensed_without_navigation(flight: PlanarFlight | FullFlight, x: Any, psi: Any) -> Forces:
    """The drag and the lift, with the accelerometer's bias alone, m/s²."""
    true = flight.aerodynamics.accelerations(flight.air_data(x, psi), psi)
    return Forces(true.drag - value_or(psi, ACCELEROMETER_BIAS, 0.0), true.lift)
