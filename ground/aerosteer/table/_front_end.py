"""What a table tells the flight front end, which turns navigation vectors into a bank angle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..container import Definition, RollWay, TargetKind, unpack_front_end
from ..numerics import Array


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
    def from_section(cls, payload: bytes) -> Self:
        """From a `bank` section that the flight runtime has accepted."""
        parts = unpack_front_end(payload)._asdict()
        for name in ("entry_position", "entry_velocity", "target"):
            parts[name] = np.array(parts[name])
        return cls(**parts)
