"""A first sketch of a flight, from which a design's knots and scales are chosen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics import Array
from ...vehicle import Forces, PlanarFlight
from ._stepping import NOMINAL

_POINTS = 400
_ACTIVE_SHARE = 0.03  # of the peak drag; before it is reached, two intervals are enough


def outline_times(duration: float) -> Array:
    """The times at which to give an outline's states."""
    return np.linspace(0, duration, _POINTS)


@dataclass(frozen=True, eq=False)
class Outline:
    """The planar flight in the mean atmosphere, at the steady bank that reaches the target."""

    flight: PlanarFlight
    cos_bank: float
    times: Array
    states: Array
    """(n, times)."""

    @property
    def entry(self) -> Array:
        return self.states[:, 0]

    @cached_property
    def forces(self) -> Forces:
        """The drag and the lift at each time, m/s²."""
        air = self.flight.air_data(self.states, NOMINAL)
        return self.flight.aerodynamics.accelerations(air, NOMINAL)

    @property
    def peak_drag(self) -> float:
        return float(self.forces.drag.max())

    @cached_property
    def speed_lost(self) -> Array:
        """To drag, by each time, m/s."""
        return running_integral(self.forces.drag, self.times)

    @property
    def arc(self) -> Array:
        """The angle flown about the planet's centre by each time, rad."""
        flight = self.flight
        turn_rate = flight.level_speed(self.states) / flight.radius(self.states)
        return running_integral(turn_rate, self.times)

    def span_above(self, drag: float) -> slice:
        """The points from the first to the last at which drag is at least this."""
        above = np.flatnonzero(self.forces.drag >= min(drag, self.peak_drag))
        return slice(above[0], above[-1] + 1)

    def knots(self, count: int, period: float) -> Array:
        """About `count` intervals in time, each of whole guidance cycles, and shortest where the
        drag is highest."""
        active = self.span_above(_ACTIVE_SHARE * self.peak_drag)
        times = self.times[active.start :]
        lost = self.speed_lost[active.start :]
        share_of_time = (times - times[0]) / (times[-1] - times[0])
        share_of_speed = (lost - lost[0]) / (lost[-1] - lost[0])
        progress = share_of_time + share_of_speed
        inner = np.interp(np.linspace(0, 2, count - 1), progress, times)
        return np.unique(period * np.round(np.r_[0, 0.7 * times[0], inner] / period))


def running_integral(rates: Array, times: Array) -> Array:
    """From the first of `times` to each, by the trapezium rule."""
    return np.r_[0, np.cumsum(np.diff(times) * (rates[1:] + rates[:-1]) / 2)]
