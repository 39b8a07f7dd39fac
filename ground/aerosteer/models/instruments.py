"""What is measured of a flight, on either model."""

from typing import Any

import numpy as np

from .._problem.terms import Function
from .aerodynamics import Aerodynamics
from .full import FullFlight
from .planar import PlanarFlight


def dynamic_pressure(flight: PlanarFlight | FullFlight, x: Any, psi: Any) -> Any:
    density, speed = flight.air_data(x, None, psi)
    return density * speed**2 / 2


def accelerometer(flight: PlanarFlight | FullFlight) -> Function:
    """The drag and the lift, m/s²."""
    return lambda x, u, psi: [
        dynamic_pressure(flight, x, psi) * share for share in flight.air.per_pressure(psi)
    ]


def along_flight(flight: PlanarFlight | FullFlight) -> dict[str, Function]:
    air = flight.air

    def excess(x: Any, u: Any, psi: Any) -> Any:
        return 100 * (flight.air_data(x, u, psi)[0] / air.mean_density(flight.altitude(x)) - 1)

    quantities: dict[str, Function] = {
        "altitude, km": lambda x, u, psi: flight.altitude(x) / 1e3,
        "density over the mean, %": excess,
        "dynamic pressure, kPa": lambda x, u, psi: dynamic_pressure(flight, x, psi) / 1e3,
        "load, g": lambda x, u, psi: air.load(dynamic_pressure(flight, x, psi), psi),
        "heat rate, W/cm2": lambda x, u, psi: air.heat_rate(*flight.air_data(x, u, psi)) / 1e4,
    }
    if isinstance(flight, FullFlight):
        quantities["bank, deg"] = lambda x, u, psi: np.degrees(x["bank"])
    return quantities


def totals(air: Aerodynamics) -> dict[str, Function]:
    """Metrics from the running totals of the full model."""
    return {
        "peak_load_g": lambda x, u, psi: air.load(x["peak_pressure"], psi),
        "peak_dynamic_pressure_kpa": lambda x, u, psi: x["peak_pressure"] / 1e3,
        "peak_heat_rate_w_cm2": lambda x, u, psi: x["peak_heat_rate"] / 1e4,
        "heat_load_j_cm2": lambda x, u, psi: x["heat_load"] / 1e4,
        "reversals": lambda x, u, psi: x["reversals"],
    }
