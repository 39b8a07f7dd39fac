"""Limits on load, dynamic pressure and heating, each with its own risk."""

from collections.abc import Iterator
from typing import NamedTuple

from ..problem import Chance
from ._instruments import TOTAL_METRICS, along_flight
from ._keys import LimitKeys
from ._planar import PlanarFlight


class Limit(NamedTuple):
    """One kind of limit, whose two keys are under `limits`."""

    key: str
    risk_key: str
    quantity: str | None
    """Its label in `along_flight`; None for a total, which has no value of its own at a knot."""
    name: str
    """Of its constraint in a simulation."""
    metric: str


LIMITS = (
    Limit("max_load_g", "load_risk", "load, g", "peak load, g", "peak_load_g"),
    Limit(
        "max_dynamic_pressure_kpa",
        "dynamic_pressure_risk",
        "dynamic pressure, kPa",
        "peak dynamic pressure, kPa",
        "peak_dynamic_pressure_kpa",
    ),
    Limit(
        "max_heat_rate_w_cm2",
        "heat_rate_risk",
        "heat rate, W/cm2",
        "peak heat rate, W/cm2",
        "peak_heat_rate_w_cm2",
    ),
    Limit("max_heat_load_j_cm2", "heat_load_risk", None, "heat load, J/cm2", "heat_load_j_cm2"),
)


def _stated(keys: LimitKeys) -> Iterator[tuple[Limit, float, float]]:
    """Each limit that the scenario states, with its value and its risk."""
    for limit in LIMITS:
        if (most := getattr(keys, limit.key)) is not None:
            yield limit, most, getattr(keys, limit.risk_key)


def limits_on_totals(keys: LimitKeys) -> list[Chance]:
    """The limits as they are flown and judged: on a plant's running totals, at a trial's end."""
    return [
        Chance(limit.name, TOTAL_METRICS[limit.metric], upper=most, risk=risk, at_end=True)
        for limit, most, risk in _stated(keys)
    ]


def limits_at_knots(keys: LimitKeys, flight: PlanarFlight) -> list[Chance]:
    """The limits for the convex stage. A peak is not linear in anything, so each knot is bounded.

    The heat load has no such form, and is left to refinement.
    """
    quantities = along_flight(flight)
    return [
        Chance(limit.quantity, quantities[limit.quantity], upper=most, risk=risk)
        for limit, most, risk in _stated(keys)
        if limit.quantity
    ]
