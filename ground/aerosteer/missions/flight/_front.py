"""The front end that a flight mission's table carries, and its measurements."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...numerics import Array
from ...table.internal import BankFrontEnd, Definition, Quantity, RollWay, TargetKind
from ...vehicle import LocalAxes, in_a_plane
from ._world import World

ROLL_WAYS = {
    "lift-up": RollWay.LIFT_UP,
    "lift-down": RollWay.LIFT_DOWN,
    "shortest": RollWay.SHORTEST,
}
"""By the value of `bank.reverse_through`."""


class Target(NamedTuple):
    """As `BankFrontEnd` has it."""

    kind: TargetKind
    vector: Array


class Measured(NamedTuple):
    """One of a progress law's measurements."""

    unit: str
    definition: Definition
    is_sideways: bool = False
    """Whether it is of the motion out of the plane."""


def state_definitions(states: Mapping[str, str]) -> list[Definition]:
    """For the paper's law, whose measurements are the planar states."""
    return [Definition(Quantity[name.upper()]) for name in states]


def air_measurements(least_drag: float) -> dict[str, Measured]:
    """Those that every flight has. Drag counts twice: its logarithm tells the density."""
    return {
        "altitude": Measured("m", Definition(Quantity.ALTITUDE)),
        "climb_rate": Measured("m/s", Definition(Quantity.CLIMB_RATE)),
        "drag": Measured("m/s2", Definition(Quantity.DRAG)),
        "log_drag": Measured("", Definition(Quantity.DRAG, scale=least_drag)),
        "lift_to_drag": Measured("", Definition(Quantity.LIFT_TO_DRAG)),
    }


def make_front_end(
    world: World,
    axes: LocalAxes,
    entry: Array,
    target: Target | None,
    definitions: Sequence[Definition],
    least_drag: float = 1.0,
) -> BankFrontEnd:
    """For the planar state `entry` on these axes. With no target, the planet is at rest."""
    planet = world.planet
    radius, speed, angle = entry[:3]
    position, velocity, _ = np.reshape(in_a_plane(axes, radius, speed, angle, 0.0, 0.0), (3, 3))
    kind, vector = target or Target(TargetKind.PLANE, axes.left)
    return BankFrontEnd(
        mu=planet.mu,
        equatorial_radius=planet.radius,
        polar_radius=planet.polar_radius or planet.radius,
        rotation=planet.rotation if target else 0.0,
        j2=planet.j2 if target else 0.0,
        entry_position=position,
        entry_velocity=velocity,
        target_kind=kind,
        target=vector,
        roll_way=ROLL_WAYS[world.settings.bank.reverse_through],
        least_drag=least_drag,
        measurements=list(definitions),
    )
