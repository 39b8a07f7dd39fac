"""The orbit after a pass on the full model, where its plane counts too."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...environment import NORTH_POLE, norm
from ...numerics import Array
from ...table.internal import TargetKind
from ...vehicle import FullFlight, Orbit, unless_held
from ..flight import Target
from ._keys import TargetOrbitKeys
from ._orbits import Apsides, Burns, TargetOrbit, apsides


@dataclass(frozen=True, eq=False)
class TargetPlane:
    flight: FullFlight
    target: TargetOrbit
    keys: TargetOrbitKeys
    normal: Array
    """The unit normal of the target orbit; with a free node, of the nominal orbit at entry."""
    middle: Array
    """The direction of the middle of the pass."""

    def orbit(self, x: Any) -> Orbit:
        return self.flight.orbit(x, is_two_body=self.keys.orbit == "two-body")

    def _inclination_error(self, x: Any) -> Any:
        """In rad."""
        momentum = self.orbit(x).momentum
        inclination = np.arctan2(norm(np.cross(momentum, NORTH_POLE)), momentum @ NORTH_POLE)
        return inclination - np.radians(self.keys.inclination_deg or 0)

    @property
    def _left_turn_sign(self) -> int:
        """Near the ascending node a left turn raises the inclination; near the other, lowers it."""
        return 1 if np.cross(NORTH_POLE, self.normal) @ self.middle >= 0 else -1

    @property
    def for_front_end(self) -> Target:
        if self.keys.node != "free":
            return Target(TargetKind.PLANE, self.normal)
        inclination = np.radians(self.keys.inclination_deg or 0)
        vector = self._left_turn_sign * np.array([np.cos(inclination), np.sin(inclination), 0])
        return Target(TargetKind.INCLINATION, vector)

    def lateral_error(self, x: Any, u: Any, psi: Any) -> Any:
        """The sine of an angle that a left turn increases: that of the inertial velocity out of the
        target plane or, with a free node, the error in inclination."""
        if self.keys.node == "free":
            return self._left_turn_sign * np.sin(self._inclination_error(x))
        velocity = self.flight.velocity(x)
        return velocity @ self.normal / norm(velocity)

    def wedge(self, x: Any, u: Any, psi: Any) -> Any:
        """The angle between the orbit's plane and the nearest one that the target allows, rad."""
        if self.keys.node == "free":
            return abs(self._inclination_error(x))
        momentum = self.orbit(x).momentum
        return np.arctan2(norm(np.cross(momentum, self.normal)), momentum @ self.normal)

    def burns(self, x: Any, u: Any, psi: Any) -> Burns:
        """With the turn into the target plane."""
        orbit = self.orbit(x)
        wedge = unless_held(x, self.wedge(x, u, psi))
        return self.target.burns(self.flight.planet.mu, orbit.energy, norm(orbit.momentum), wedge)

    def delta_v_sides(self, x: Any, u: Any, psi: Any) -> list[Any]:
        return self.burns(x, u, psi).sides

    def apsides(self, x: Any, u: Any, psi: Any) -> Apsides:
        orbit = self.orbit(x)
        return apsides(self.flight.planet.mu, orbit.energy, norm(orbit.momentum))
