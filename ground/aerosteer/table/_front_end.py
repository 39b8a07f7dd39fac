"""What a table tells the flight front end, which turns navigation vectors into a bank angle."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from ..numerics import Array


class Quantity(IntEnum):
    """What the front end can work out from navigation. tables/FORMAT.md defines each."""

    RADIUS = 0
    SPEED = 1
    FLIGHT_PATH_ANGLE = 2
    DOWNRANGE = 3
    ALTITUDE = 4
    CLIMB_RATE = 5
    ENERGY = 6
    INVERSE_APOAPSIS = 7
    DRAG = 8
    LIFT_UP = 9
    LIFT_LEFT = 10
    LIFT_TO_DRAG = 11
    LATERAL_ERROR = 12
    TARGET_ABOVE = 13
    TARGET_AHEAD = 14


class TargetKind(IntEnum):
    """What a front end's `target` stands for."""

    SITE = 0
    """The unit vector to a place on the ground, on the planet's axes."""
    PLANE = 1
    """The unit normal of an orbit, on the axes that the planet has at the time of entry."""
    INCLINATION = 2
    """The cosine and the sine of an inclination, and 0. Both are negated if a left turn lowers
    the inclination."""


class RollWay(IntEnum):
    """Which way round a reversal goes."""

    LIFT_UP = 0
    LIFT_DOWN = 1
    SHORTEST = 2


class Definition(NamedTuple):
    """One measurement. With e = quantity − reference, it is e if `scale` is 0, and otherwise
    sign(e) log(1 + |e| / scale), which resolves small errors and bounds large ones."""

    quantity: Quantity
    reference: float = 0.0
    scale: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class BankFrontEnd:
    """In SI units, on axes fixed to the planet: x through longitude 0, and z north."""

    mu: float
    equatorial_radius: float
    polar_radius: float
    rotation: float
    j2: float
    entry_position: Array
    """Where the flight is planned to be at t = 0, (3,)."""
    entry_velocity: Array
    """Its velocity there, relative to the planet, (3,)."""
    target_kind: TargetKind
    target: Array
    """(3,)."""
    roll_way: RollWay
    least_drag: float
    """It is added to the drag that lift is divided by, which keeps that ratio quiet in thin air."""
    measurements: Sequence[Definition]
    """One for each of the table's states."""

    def numbers(self) -> Array:
        """Those of the `bank` section."""
        planet = [self.mu, self.equatorial_radius, self.polar_radius, self.rotation, self.j2]
        entry = [*self.entry_position, *self.entry_velocity]
        steering = [self.target_kind, *self.target, self.roll_way, self.least_drag]
        return np.r_[planet, entry, steering, np.ravel(self.measurements)].astype(float)

    @classmethod
    def from_numbers(cls, numbers: Array) -> Self:
        """From a `bank` section that the flight runtime has accepted."""
        planet, position, velocity, kind, target, rest, rows = np.split(
            numbers, [5, 8, 11, 12, 15, 17]
        )
        mu, equatorial_radius, polar_radius, rotation, j2 = planet.tolist()
        roll_way, least_drag = rest.tolist()
        return cls(
            mu=mu,
            equatorial_radius=equatorial_radius,
            polar_radius=polar_radius,
            rotation=rotation,
            j2=j2,
            entry_position=position,
            entry_velocity=velocity,
            target_kind=TargetKind(int(kind[0])),
            target=target,
            roll_way=RollWay(int(roll_way)),
            least_drag=least_drag,
            measurements=[
                Definition(Quantity(int(code)), reference, scale)
                for code, reference, scale in rows.reshape(-1, 3).tolist()
            ],
        )
