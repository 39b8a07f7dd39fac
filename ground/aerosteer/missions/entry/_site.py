"""Where the full model's vehicle is, relative to the target on the ground."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common import InputError
from ...environment import norm
from ...numerics import Array
from ...table.internal import TargetKind
from ...vehicle import FullFlight, LocalAxes, local_axes, unless_held
from ..flight import Target
from ._keys import SiteKeys


@dataclass(frozen=True)
class Site:
    """Ranges are over the planet's sphere: along the entry's great circle, and to its left."""

    flight: FullFlight
    downrange: float
    crossrange: float
    """Of the target, m."""

    def downrange_flown(self, x: Any) -> Any:
        """In m."""
        up, forward, _ = self.flight.on_entry_axes(x, self.flight.position(x))
        return self.flight.planet.radius * np.arctan2(forward, up)

    def past(self, x: Any) -> Any:
        """How far the vehicle is beyond the target, m."""
        return self.downrange_flown(x) - self.downrange

    def left(self, x: Any) -> Any:
        """How far it is to the left of the target, m."""
        up, forward, left = self.flight.on_entry_axes(x, self.flight.position(x))
        return self.flight.planet.radius * np.arctan2(left, np.hypot(up, forward)) - self.crossrange

    def view(self, x: Any, u: Any, psi: Any) -> list[Any]:
        """The table's states."""
        return [*self.flight.planar_state(x), self.downrange_flown(x)]

    @property
    def _direction(self) -> Array:
        """The unit vector to the target, along the entry's up, forward and left."""
        along = self.downrange / self.flight.planet.radius
        across = self.crossrange / self.flight.planet.radius
        return np.array(
            [np.cos(across) * np.cos(along), np.cos(across) * np.sin(along), np.sin(across)]
        )

    @property
    def for_front_end(self) -> Target:
        return Target(TargetKind.SITE, self._direction @ np.array(self.flight.entry_axes))

    def lateral_error(self, x: Any, u: Any, psi: Any) -> Any:
        """How far to the left of the target the present heading would pass, m."""
        flight = self.flight
        left = flight.on_entry_axes(x, np.cross(flight.position(x), flight.ground_velocity(x)))
        return -flight.planet.radius * (left @ self._direction) / norm(left)

    def lateral_miss(self, x: Any, u: Any, psi: Any) -> Any:
        """In m."""
        return abs(self.left(x))

    def miss(self, x: Any, u: Any, psi: Any) -> Any:
        """The distance from the target, km."""
        return np.hypot(self.past(x), unless_held(x, self.lateral_miss(x, u, psi))) / 1e3


def ranges_of(keys: SiteKeys, entry_axes: LocalAxes, radius: float) -> tuple[float, float]:
    """The target's downrange and crossrange, m, over a sphere of this radius."""
    if keys.latitude_deg is None or keys.longitude_deg is None:
        return 1e3 * (keys.downrange_km or 0), 1e3 * keys.crossrange_km
    target = local_axes(np.radians(keys.latitude_deg), np.radians(keys.longitude_deg), 0).up
    up, forward, left = np.array(entry_axes) @ target
    if forward <= abs(left):
        raise InputError(
            "target: is behind the entry point, or more to the side than ahead; check "
            "entry.azimuth_deg and the two places"
        )
    return radius * np.arctan2(forward, up), radius * np.arcsin(left)
