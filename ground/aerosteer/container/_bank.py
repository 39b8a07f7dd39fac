"""The `bank` section, which tells the flight front end what to measure and how to roll."""

import struct
from collections.abc import Sequence
from enum import IntEnum
from itertools import islice
from typing import NamedTuple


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


class BankSection(NamedTuple):
    """The section's fields, in its order. `aerosteer.table` describes them, in `BankFrontEnd`."""

    mu: float
    equatorial_radius: float
    polar_radius: float
    rotation: float
    j2: float
    entry_position: Sequence[float]
    entry_velocity: Sequence[float]
    target_kind: TargetKind
    target: Sequence[float]
    roll_way: RollWay
    least_drag: float
    measurements: Sequence[Definition]


def unpack_front_end(payload: bytes) -> BankSection:
    """From a section that the flight runtime has accepted."""
    numbers = (number for (number,) in struct.iter_unpack("<d", payload))
    return BankSection(
        mu=next(numbers),
        equatorial_radius=next(numbers),
        polar_radius=next(numbers),
        rotation=next(numbers),
        j2=next(numbers),
        entry_position=list(islice(numbers, 3)),
        entry_velocity=list(islice(numbers, 3)),
        target_kind=TargetKind(int(next(numbers))),
        target=list(islice(numbers, 3)),
        roll_way=RollWay(int(next(numbers))),
        least_drag=next(numbers),
        measurements=[
            Definition(Quantity(int(code)), reference=next(numbers), scale=next(numbers))
            for code in numbers
        ],
    )
