"""What a navigation filter gives: position, velocity and sensed acceleration on the planet's axes.

`errors` has, by name, this call's error in each channel that has any. The other laws read those
channels. Here the same errors move the vectors, so that every law meets the same navigation.
"""

from typing import Any

import numpy as np

from ..environment import norm, value_or
from ..sim.internal import Sensor
from ._geometry import LocalAxes
from ._inertial import Navigator, sensed_without_navigation
from ._planar import PlanarFlight
from ._reversals import LATERAL_ERROR

_ACCELERATION = ("acceleration x", "acceleration y", "acceleration z")


def accelerometer_axes(noise: float) -> dict[str, Sensor]:
    """Channels that hold nothing but the white noise on each of its axes."""
    return dict.fromkeys(_ACCELERATION, Sensor(lambda x, u, psi: 0.0, white=noise))


def _noise(errors: Any) -> Any:
    return np.array([value_or(errors, name, 0.0) for name in _ACCELERATION])


def in_a_plane(axes: LocalAxes, radius: Any, speed: Any, angle: Any, drag: Any, lift: Any) -> Any:
    """The nine numbers of a flight along `axes.forward`, over the point `axes.up`, with lift up."""
    along = np.cos(angle) * axes.forward + np.sin(angle) * axes.up
    normal = np.cos(angle) * axes.up - np.sin(angle) * axes.forward
    return [*(radius * axes.up), *(speed * along), *(lift * normal - drag * along)]


def planar_vectors(flight: PlanarFlight, axes: LocalAxes, x: Any, psi: Any, errors: Any) -> Any:
    """The nine numbers on the planar model, whose place on the planet does not matter."""
    radius, speed, angle = x[:3]
    drag, lift = sensed_without_navigation(flight, x, psi)
    drag_noise, lift_noise, _ = _noise(errors)
    return in_a_plane(
        axes,
        radius + value_or(errors, "radius", 0.0),
        speed + value_or(errors, "speed", 0.0),
        angle + value_or(errors, "flight_path_angle", 0.0),
        drag + drag_noise,
        lift + lift_noise,
    )


def full_vectors(navigator: Navigator, x: Any, psi: Any, errors: Any, is_over_a_site: bool) -> Any:
    """The nine numbers on the full model.

    An error in the lateral channel is a distance in m if `is_over_a_site`, and otherwise an angle.
    """
    flight = navigator.flight
    navigated = navigator.navigated(x, psi)
    position = flight.position(navigated)
    velocity = flight.ground_velocity(navigated)
    acceleration = navigator.sensed_vector(x, psi) + _noise(errors)

    up = position * (1 / norm(position))
    across = np.cross(up, velocity)
    left = across * (1 / norm(across))
    if "radius" in errors.names:
        position = position + errors["radius"] * up
    if "speed" in errors.names:
        velocity = velocity * (1 + errors["speed"] / norm(velocity))
    if "flight_path_angle" in errors.names:
        velocity = _turned_about(left, -errors["flight_path_angle"], velocity)

    # Moving the place turns the local axes, and the velocity with them.
    if LATERAL_ERROR in errors.names and is_over_a_site:
        sideways = np.cross(up, left), errors[LATERAL_ERROR] / flight.planet.radius
        position = _turned_about(*sideways, position)
        velocity = _turned_about(*sideways, velocity)
    elif LATERAL_ERROR in errors.names:
        velocity = _turned_about(up, errors[LATERAL_ERROR], velocity)
    position, velocity, acceleration = (
        np.array(flight.on_planet_axes(x, vector)) for vector in (position, velocity, acceleration)
    )
    if "downrange" in errors.names:  # along the entry's great circle, whatever the heading is now
        along = flight.entry_axes.left, errors["downrange"] / flight.planet.radius
        position = _turned_about(*along, position)
        velocity = _turned_about(*along, velocity)
    return [*position, *velocity, *acceleration]


def _turned_about(axis: Any, angle: Any, vector: Any) -> Any:
    """To second order in the small angle, about a unit axis."""
    sideways = np.cross(axis, vector)
    return vector + angle * (sideways + angle / 2 * np.cross(axis, sideways))
