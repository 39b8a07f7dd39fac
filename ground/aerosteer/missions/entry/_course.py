"""Where an entry heads, and the planar flight that stands in for it."""

import numpy as np

from ...vehicle import Velocity
from ..flight import Course, World
from ._descent import PlanarDescent
from ._keys import EntrySettings
from ._site import ranges_of

_ABOVE_THE_LOWEST = 5e3  # m; deploy is usually about this far above its lowest allowed altitude
_RANGE_TO_THE_MIDDLE = 0.7  # of the target's: most of the drag is there


class Approach:
    """The way to the target from an entry at `angle_deg`, in the scenario's frame."""

    def __init__(self, world: World, settings: EntrySettings, angle_deg: float) -> None:
        entry = settings.entry
        angles = np.radians([angle_deg, entry.azimuth_deg])
        self.velocity = world.over_the_ground(Velocity(entry.speed_m_s, *angles))
        """At entry, over the ground."""
        axes = world.entry_axes(self.velocity.azimuth)
        downrange, crossrange = ranges_of(settings.target, axes, world.planet.radius)
        self.crossrange = crossrange
        """The target's, to the left, m."""

        level_rotation = world.planet.rotation * np.cos(np.radians(entry.latitude_deg))
        self.course = Course(
            velocity=self.velocity,
            distance_to_middle=_RANGE_TO_THE_MIDDLE * downrange,
            rotation_across=level_rotation * np.sin(self.velocity.azimuth),
        )
        self.descent = PlanarDescent(
            flight=world.planar_model(self.course),
            downrange=downrange,
            deploy_speed=_deploy_speed(world, settings),
            elevation=1e3 * settings.target.elevation_km,
        )
        self.entry_state = np.array(
            [world.entry_radius, self.velocity.speed, self.velocity.angle, 0]
        )
        """As `descent` has it."""


def _deploy_speed(world: World, settings: EntrySettings) -> float:
    """The trigger's; for one on Mach, at the usual altitude of deploy."""
    deploy = settings.deploy
    if deploy.speed_m_s:
        return deploy.speed_m_s
    lowest = 1e3 * settings.target.elevation_km + 1e3 * deploy.min_altitude_km
    speed_of_sound = world.require_speed_of_sound("deploy.mach")
    return float(deploy.mach * speed_of_sound(lowest + _ABOVE_THE_LOWEST))
