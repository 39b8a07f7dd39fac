"""The front end's measurements, in the flight code's own order of operations.

With the flight code's elementary functions, this gives a table's known answers to the bit. With
numpy's, it is traced, and training differentiates it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..container import Definition, TargetKind
from ._front_end import BankFrontEnd

_Vector: TypeAlias = Sequence[Any]


class Functions(NamedTuple):
    """The functions that the measurements need besides arithmetic."""

    sqrt: Callable[[Any], Any]
    log: Callable[[Any], Any]
    sin: Callable[[Any], Any]
    cos: Callable[[Any], Any]
    atan2: Callable[[Any, Any], Any]
    where: Callable[[Any, Any, Any], Any]


TRACEABLE = Functions(
    sqrt=np.sqrt,
    log=np.log,
    sin=np.sin,
    cos=np.cos,
    atan2=np.arctan2,
    where=lambda condition, yes, no: np.where(condition, yes, no),  # tracing swaps np.where
)


def _dot(a: _Vector, b: _Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: _Vector, b: _Vector) -> _Vector:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _times(a: _Vector, factor: Any) -> _Vector:
    return [a[0] * factor, a[1] * factor, a[2] * factor]


class Navigated:
    """One call's navigation: the time, and three vectors on the planet's axes.

    Each member of `Quantity` is the property of the same name.
    """

    def __init__(
        self, front: BankFrontEnd, t: Any, vectors: Sequence[Any], functions: Functions
    ) -> None:
        """`vectors` has the position, the velocity and the sensed acceleration, in nine numbers."""
        self._front = front
        self._t = t
        self._f = functions
        self._position = list(vectors[0:3])
        self._velocity = list(vectors[3:6])
        self._acceleration = list(vectors[6:9])
        self._target = front.target.tolist()

        self.radius = self._length(self._position)
        self.speed = self._length(self._velocity)
        self._up = _times(self._position, 1 / self.radius)
        self._forward = _times(self._velocity, 1 / self.speed)
        self.climb_rate = _dot(self._velocity, self._up)
        across = _cross(self._up, self._velocity)
        self._level_speed = self._length(across)
        self._left = _times(across, 1 / self._level_speed)
        self.drag = -_dot(self._acceleration, self._forward)

    def measurements(self) -> list[Any]:
        """The table's states."""
        return [self.measure(definition) for definition in self._front.measurements]

    def measure(self, definition: Definition) -> Any:
        """The value of one measurement."""
        error = getattr(self, definition.quantity.name.lower()) - definition.reference
        if definition.scale == 0:
            return error
        size = self._f.log(1 + abs(error) / definition.scale)
        return self._f.where(error < 0, -size, size)

    def _length(self, vector: _Vector) -> Any:
        return self._f.sqrt(_dot(vector, vector))

    @property
    def flight_path_angle(self) -> Any:
        return self._f.atan2(self.climb_rate, self._level_speed)

    @property
    def downrange(self) -> Any:
        start = self._front.entry_position.tolist()
        ahead = _cross(_cross(start, self._front.entry_velocity.tolist()), start)
        forward = _dot(self._position, ahead) / self._length(ahead)
        up = _dot(self._position, start) / self._length(start)
        return self._front.equatorial_radius * self._f.atan2(forward, up)

    @property
    def altitude(self) -> Any:
        front = self._front
        ratio = front.equatorial_radius / front.polar_radius
        stretch = (ratio * ratio - 1) * (self._up[2] * self._up[2])
        return self.radius - front.equatorial_radius / self._f.sqrt(1 + stretch)

    @cached_property
    def _inertial_velocity(self) -> _Vector:
        """On the planet's present axes."""
        x, y, _ = self._position
        vx, vy, vz = self._velocity
        return [vx - self._front.rotation * y, vy + self._front.rotation * x, vz]

    @cached_property
    def _momentum(self) -> _Vector:
        return _cross(self._position, self._inertial_velocity)

    @cached_property
    def energy(self) -> Any:
        front = self._front
        ratio = front.equatorial_radius / self.radius
        zonal = front.j2 * (ratio * ratio) * (1.5 * (self._up[2] * self._up[2]) - 0.5)
        kinetic = 0.5 * _dot(self._inertial_velocity, self._inertial_velocity)
        return kinetic - front.mu / self.radius * (1 - zonal)

    @property
    def inverse_apoapsis(self) -> Any:
        mu = self._front.mu
        binding = -2 * self.energy / mu
        squared = 1 - binding * (_dot(self._momentum, self._momentum) / mu)
        eccentricity = self._f.sqrt(self._f.where(squared > 0, squared, 0.0))
        return binding / (1 + eccentricity)

    @cached_property
    def _per_drag(self) -> Any:
        return 1 / (abs(self.drag) + self._front.least_drag)

    @cached_property
    def lift_up(self) -> Any:
        return _dot(self._acceleration, _cross(self._forward, self._left)) * self._per_drag

    @cached_property
    def lift_left(self) -> Any:
        return _dot(self._acceleration, self._left) * self._per_drag

    @property
    def lift_to_drag(self) -> Any:
        return self._f.sqrt(self.lift_up * self.lift_up + self.lift_left * self.lift_left)

    @cached_property
    def _target_now(self) -> _Vector:
        """On the planet's present axes, under which an orbit's plane turns backward."""
        if self._front.target_kind != TargetKind.PLANE:
            return self._target
        x, y, z = self._target
        turn = self._front.rotation * self._t
        cosine = self._f.cos(turn)
        sine = self._f.sin(turn)
        return [cosine * x + sine * y, cosine * y - sine * x, z]

    @property
    def lateral_error(self) -> Any:
        kind = self._front.target_kind
        if kind == TargetKind.SITE:
            return -self._front.equatorial_radius * _dot(self._left, self._target)
        if kind == TargetKind.PLANE:
            velocity = self._inertial_velocity
            return _dot(velocity, self._target_now) / self._length(velocity)
        x, y, z = self._momentum
        cosine, sine, _ = self._target
        return (self._f.sqrt(x * x + y * y) * cosine - z * sine) / self._length(self._momentum)

    @property
    def target_above(self) -> Any:
        return _dot(self._up, self._target_now)

    @property
    def target_ahead(self) -> Any:
        return self._front.equatorial_radius * _dot(_cross(self._left, self._up), self._target_now)
