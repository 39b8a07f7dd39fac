"""Flights at a steady bank in the mean atmosphere, with their loads and their heating."""

import math
from collections.abc import Mapping

import numpy as np

from ..numerics import Array
from ..vehicle import LimitKeys, PlanarFlight
from ._reach import Quantity, Sketch
from .flight import NOMINAL, Glide, World

HEAT_LOAD = "heat_load_j_cm2"

_POINTS = 600
_MOST_STEPS = 20_000  # that `patience` adds up to
_SHALLOWER = "a shallower entry.flight_path_angle_deg"
_LIGHTER = "a lower vehicle.ballistic_coefficient_kg_m2"
_LOADS = (
    Quantity(
        metric="peak_load_g",
        name="peak load",
        unit="g",
        constraint="peak load, g",
        key="limits.max_load_g",
        remedy=f"{_SHALLOWER} or a higher vehicle.lift_to_drag",
    ),
    Quantity(
        metric="peak_dynamic_pressure_kpa",
        name="peak dynamic pressure",
        unit="kPa",
        constraint="peak dynamic pressure, kPa",
        key="limits.max_dynamic_pressure_kpa",
        remedy=f"{_SHALLOWER} or {_LIGHTER}",
    ),
    Quantity(
        metric="peak_heat_rate_w_cm2",
        name="peak heat rate",
        unit="W/cm²",
        constraint="peak heat rate, W/cm2",
        key="limits.max_heat_rate_w_cm2",
        remedy=f"{_SHALLOWER}, {_LIGHTER} or a larger vehicle.nose_radius_m",
    ),
    Quantity(
        metric=HEAT_LOAD,
        name="heat load",
        unit="J/cm²",
        constraint="heat load, J/cm2",
        key="limits.max_heat_load_j_cm2",
        remedy=f"{_LIGHTER} or a larger vehicle.nose_radius_m",
    ),
)


def loads(limits: LimitKeys) -> list[Quantity]:
    """Load, dynamic pressure and heating, with the scenario's limits."""
    return [each._replace(limit=getattr(limits, each.key.partition(".")[2])) for each in _LOADS]


def patience(world: World) -> float:
    """How long to follow a flight, s: half of a low orbit, or the time limit if that is longer.

    What a vehicle can reach must not depend on a time limit that is too short.
    """
    settings = world.settings
    half_orbit = math.pi * math.sqrt(world.entry_radius**3 / world.planet.mu)
    step = min(settings.simulation.step_s, 1 / settings.guidance.rate_hz)
    return max(settings.simulation.time_limit_s, min(half_orbit, _MOST_STEPS * step))


def sketches(
    flight: PlanarFlight, glide: Glide, starts: Array, cosines: Array, durations: Array
) -> list[Sketch]:
    """The flight from each column of `starts`, at its own cosine of bank, for its own duration."""
    intervals = durations / (_POINTS - 1)
    path = [starts]
    for _ in range(_POINTS - 1):
        path.append(glide.fly(path[-1], cosines[None], intervals, intervals.max())[0])
    return [
        _sketch(flight, float(cosine), np.linspace(0, duration, _POINTS), states)
        for cosine, duration, states in zip(cosines, durations, np.array(path).T, strict=True)
    ]


def _sketch(flight: PlanarFlight, cos_bank: float, times: Array, states: Array) -> Sketch:
    air = flight.air_data(states, NOMINAL)
    heat_rate = flight.aerodynamics.heat_rate(air) / 1e4
    heat = np.cumsum(np.diff(times) * (heat_rate[1:] + heat_rate[:-1]) / 2)
    series: Mapping[str, Array] = {
        "peak_load_g": flight.aerodynamics.load(air, NOMINAL),
        "peak_dynamic_pressure_kpa": air.pressure / 1e3,
        "peak_heat_rate_w_cm2": heat_rate,
        HEAT_LOAD: np.r_[0, heat],
    }
    totals = {metric: float(values.max()) for metric, values in series.items()}
    return Sketch(cos_bank, times, states, flight.altitude(states), series, totals)
