"""Planar flight at a held control, in steps that shorten wherever the air demands it.

Searches and predictions try banks and entry angles that dive into thick air. There a fixed
Runge-Kutta step blows up, and the result can look like any outcome at all.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...numerics import Array, compiled
from ...problem import stepped
from ...symbolic import Compiled, Expr, Vector, copy_lanes, evaluate, inputs, padded
from ...vehicle import PlanarFlight

_ARC = 0.4  # of √(scale height × radius), the length over which a level pass meets the air
_TURN = 0.15  # rad, or that share of the speed
_GLIDE_SHARE = 0.5  # of `StepLimit`: the steps that a `Glide` takes

NOMINAL = Vector.named([], [])
"""The psi of a flight in which every field and parameter is at its nominal value."""


class StepLimit:
    """The longest Runge-Kutta step that follows a flight, from its vehicle and atmosphere.

    Each step is multiplied by `scale`.
    """

    def __init__(self, flight: PlanarFlight, entry_radius: float, scale: float = 1.0) -> None:
        self._scale = scale
        self._flight = flight
        self._scale_height = braking_scale_height(flight, entry_radius - flight.planet.radius)
        self._arc = _ARC * float(np.sqrt(self._scale_height * flight.planet.radius))

    def __call__(self, x: Any, rates: Any) -> Any:
        """The step in s, at the planar state `x` whose derivative is `rates`.

        It crosses at most one scale height and a short arc, and changes the velocity by a small
        part of itself.
        """
        speed = self._flight.speed(x)
        gravity = self._flight.planet.mu / self._flight.radius(x) ** 2
        climb, acceleration, turn_rate = rates[:3]
        # Gravity counts apart: where drag balances it, the speed is steady but the flight is stiff.
        change = (abs(acceleration) + gravity) / speed + abs(turn_rate)
        crossing = np.maximum(abs(climb) / self._scale_height, speed / self._arc)
        return self._scale / np.maximum(crossing, change / _TURN)


def braking_scale_height(flight: PlanarFlight, entry_altitude: float) -> float:
    """The density's mean scale height, m, in the layer where this vehicle does its braking.

    That is around the level at which drag would stop it within a radian of the planet.
    """
    altitudes = np.linspace(0, entry_altitude, 500)
    log_density = np.log(np.maximum(flight.density.mean(altitudes), np.finfo(float).tiny))
    braking = np.log(2 * flight.aerodynamics.ballistic_coefficient / flight.planet.radius)
    distance = abs(log_density - braking)
    layer = distance <= distance.min() + 2
    gradient = abs(np.gradient(log_density, altitudes))[layer].mean()
    return float(1 / max(gradient, 1 / entry_altitude))


@compiled
def _advance(step: int, x: Array, u: Array, fields: Array, times: Array) -> None:
    """Take steps until none has any length. `times` has the time left, and the longest step."""
    states, lanes = x.shape
    moved = np.empty((states + 1, lanes))
    left = times[0]
    length = moved[states]
    while True:
        evaluate(step, x, u, times, fields, moved)
        if length.max() == 0:
            return
        copy_lanes(moved[:states], x)
        for lane in range(lanes):
            left[lane] -= length[lane]


class Glide:
    """Flies many lanes, each until `is_flying(x)` is false.

    `rates` are expressions of the inputs `x`, which start with the planar state, and of u.
    """

    def __init__(
        self,
        rates: Sequence[Any],
        x: Sequence[Expr],
        limit: StepLimit,
        is_flying: Callable[[Any], Any],
    ) -> None:
        left, longest = Vector.named((), inputs("extra", 2))
        allowed = _GLIDE_SHARE * limit(x, rates)
        wanted = np.minimum(np.minimum(longest, allowed), left)
        length = np.where(is_flying(x) & (allowed > 0), wanted, 0.0)
        self._step = Compiled([*stepped(rates, x, length)[0], length])

    def fly(
        self,
        start: Array,
        controls: Array,
        duration: Array | float,
        longest_step: float,
        fields: Array | None = None,
    ) -> tuple[Array, Array]:
        """Each lane's state after `duration`, or just past its end; and the time it flew, s.

        `start` and `controls` have a column for each lane, and `fields`, if the rates need any
        draws, a row.
        """
        lanes = start.shape[1]
        x = padded(start).copy()
        times = padded(np.array([np.full(lanes, duration), np.full(lanes, longest_step)]))
        draws = padded(np.empty((lanes, 0)) if fields is None else fields, axis=0)
        _advance(self._step.address, x, padded(controls), draws, times)
        return x[:, :lanes], duration - times[0, :lanes]

    def path(self, start: Array, controls: Array, times: Array) -> Array:
        """The states at `times`, (times, states, lanes). A lane that has ended keeps its last."""
        path = np.empty((len(times), *start.shape))
        path[0] = start
        for index, interval in enumerate(np.diff(times), start=1):
            path[index], flown = self.fly(path[index - 1], controls, interval, interval)
            if not flown.any():
                path[index:] = path[index]
                break
        return path
