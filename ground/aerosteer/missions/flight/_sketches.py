"""Flights at a steady bank in the mean atmosphere, with their loads and their heating."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...common import words_and_unit
from ...numerics import Array
from ...vehicle import LIMITS, LimitKeys, PlanarFlight
from .._reach import LimitedQuantity, Sketch
from ._outline import running_integral
from ._stepping import NOMINAL, Glide
from ._world import World

HEAT_LOAD = "heat_load_j_cm2"

_POINTS = 600
_MOST_STEPS = 20_000  # that `patience` adds up to
_SHALLOWER = "a shallower entry.flight_path_angle_deg"
_LIGHTER = "a lower vehicle.ballistic_coefficient_kg_m2"
_REMEDIES = {
    "peak_load_g": f"{_SHALLOWER} or a higher vehicle.lift_to_drag",
    "peak_dynamic_pressure_kpa": f"{_SHALLOWER} or {_LIGHTER}",
    "peak_heat_rate_w_cm2": f"{_SHALLOWER}, {_LIGHTER} or a larger vehicle.nose_radius_m",
    HEAT_LOAD: f"{_LIGHTER} or a larger vehicle.nose_radius_m",
}


def loads(keys: LimitKeys) -> list[LimitedQuantity]:
    """Load, dynamic pressure and heating, with the scenario's limits."""
    quantities = []
    for limit in LIMITS:
        name, unit = words_and_unit(limit.metric)
        quantities.append(
            LimitedQuantity(
                metric=limit.metric,
                name=name,
                unit=unit,
                constraint=limit.name,
                key=f"limits.{limit.key}",
                remedy=_REMEDIES[limit.metric],
                limit=getattr(keys, limit.key),
            )
        )
    return quantities


def patience(world: World) -> float:
    """How long to follow a flight, s: half of a low orbit, or the time limit if that is longer.

    What a vehicle can reach must not depend on a time limit that is too short.
    """
    settings = world.settings
    half_orbit = math.pi * math.sqrt(world.entry_radius**3 / world.planet.mu)
    step = min(settings.simulation.step_s, 1 / settings.guidance.rate_hz)
    return max(settings.simulation.time_limit_s, min(half_orbit, _MOST_STEPS * step))


class Change(NamedTuple):
    """One change of bank in each of some flights."""

    times: Array
    cosines: Array


def sketches(
    flight: PlanarFlight,
    glide: Glide,
    starts: Array,
    cosines: Array,
    durations: Array,
    change: Change | None = None,
) -> list[Sketch]:
    """The flight from each column of `starts`, at its own cosine of bank, until it ends or its own
    duration is over."""
    intervals = durations / (_POINTS - 1)
    path = [starts]
    times = [np.zeros(len(cosines))]
    for _ in range(_POINTS - 1):
        now = np.where(times[-1] < change.times, cosines, change.cosines) if change else cosines
        states, flown = glide.fly(path[-1], now[None], intervals, intervals.max())
        path.append(states)
        times.append(times[-1] + flown)
    flights = zip(cosines.tolist(), np.array(times).T, np.array(path).T, strict=True)
    return [_sketch(flight, *each) for each in flights]


def _sketch(flight: PlanarFlight, cos_bank: float, times: Array, states: Array) -> Sketch:
    air = flight.air_data(states, NOMINAL)
    heat_rate = flight.aerodynamics.heat_rate(air) / 1e4
    series: Mapping[str, Array] = {
        "peak_load_g": flight.aerodynamics.load(air, NOMINAL),
        "peak_dynamic_pressure_kpa": air.pressure / 1e3,
        "peak_heat_rate_w_cm2": heat_rate,
        HEAT_LOAD: running_integral(heat_rate, times),
    }
    totals = {metric: float(values.max()) for metric, values in series.items()}
    return Sketch(cos_bank, times, states, flight.altitude(states), series, totals)
