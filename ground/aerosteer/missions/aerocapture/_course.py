"""Where a 3-DOF aerocapture heads at entry."""

from typing import Any

import numpy as np

from ...vehicle import Velocity
from ..flight import Course, World
from ._keys import AerocaptureSettings

# Aerocaptures enter within about 10° of level, and have lost about an eighth of their speed by the
# middle of the pass, which is about this share of the way to the last knot.
_LEVEL_SPEED_AT_ENTRY = 0.985
_SPEED_IN_THE_MIDDLE = 0.87
_TIME_TO_THE_MIDDLE = 0.4


class Approach:
    """The entry heading: the scenario's or else, northward, the one in the target plane."""

    def __init__(self, world: World, settings: AerocaptureSettings) -> None:
        self._world = world
        self._settings = settings
        entry = settings.entry
        self._inclination = np.radians(settings.target.inclination_deg or 0)
        self._latitude = np.radians(entry.latitude_deg)
        given_angle = entry.flight_path_angle_deg
        angle = (
            -np.arccos(_LEVEL_SPEED_AT_ENTRY) if given_angle is None else np.radians(given_angle)
        )

        in_plane = np.arcsin(np.clip(np.cos(self._inclination) / np.cos(self._latitude), -1, 1))
        self.inertial_azimuth: float = in_plane
        """In rad."""
        if entry.azimuth_deg is not None:
            azimuth = np.radians(entry.azimuth_deg)
        elif entry.frame == "inertial":
            azimuth = in_plane
        else:
            azimuth = self._heading(_LEVEL_SPEED_AT_ENTRY * entry.speed_m_s)
        self.velocity = world.over_the_ground(Velocity(entry.speed_m_s, angle, azimuth))
        """Over the ground; at a usual angle, if that is left for the design to solve."""
        if entry.azimuth_deg is not None:
            self.inertial_azimuth = self.velocity.plus_eastward(world.carried_speed).azimuth

    def _heading(self, level_speed: float) -> float:
        """The azimuth over the ground that gives the inertial one, at a speed over the ground."""
        across = self._world.carried_speed * np.cos(self.inertial_azimuth)
        return self.inertial_azimuth - np.arcsin(np.clip(across / level_speed, -1, 1))

    @property
    def course(self) -> Course:
        speed = self.velocity.speed
        rotation = self._world.planet.rotation
        later_heading = self._heading(_SPEED_IN_THE_MIDDLE * speed)
        knots = self._settings.guidance.knots_s
        distance = knots[-1] * speed if knots else self._world.distance
        return Course(
            velocity=self.velocity,
            distance_to_middle=_TIME_TO_THE_MIDDLE * distance,
            rotation_across=rotation * np.cos(self._latitude) * np.sin(later_heading),
            rotation_along_orbit=rotation * np.cos(self._inclination),
        )

    def ground_speed(self, angle: Any) -> Any:
        """The speed over the ground at entry, if the angle over the ground is `angle`."""
        entry = self._settings.entry
        if entry.frame == "ground":
            return entry.speed_m_s
        carried = self._world.carried_speed
        ahead = carried * np.cos(angle) * np.sin(self.velocity.azimuth)
        return np.sqrt(ahead**2 + entry.speed_m_s**2 - carried**2) - ahead
