"""A rough mean atmosphere for each planet that has no built-in one, to start a scenario with.

Each is an ideal gas at rest, from the pressure at zero altitude and a few temperatures. Those are
rounded from the GRAM tables of the Aerocapture Mission Analysis Tool, github.com/athulpg007/AMAT;
for Uranus, they are chosen to follow its table of density.
"""

from typing import NamedTuple

import numpy as np

from ..environment import PLANETS
from ..numerics import Array

_LEVELS = 60  # in the file, roughly
_PARTS = 20  # of each level, in the integration


class _Air(NamedTuple):
    pressure: float
    """At zero altitude, Pa."""
    temperatures: dict[float, float]
    """In K, by altitude in km; linear between these."""


_AIRS = {
    "venus": _Air(9.21e6, {0: 735, 60: 263, 70: 230, 90: 170, 120: 145, 180: 145}),
    "earth": _Air(
        101_325, {0: 288, 11: 217, 20: 217, 48: 271, 86: 187, 100: 195, 120: 380, 150: 700}
    ),
    "titan": _Air(
        1.467e5, {0: 94, 40: 70, 60: 80, 90: 135, 200: 170, 320: 178, 580: 135, 850: 172, 1200: 175}
    ),
    "uranus": _Air(
        1e5, {0: 76, 50: 53, 150: 80, 250: 130, 400: 120, 500: 190, 620: 400, 900: 800, 1200: 850}
    ),
    "neptune": _Air(1e5, {0: 72, 40: 52, 75: 63, 150: 125, 235: 157, 400: 175, 1200: 450}),
}


def _scale_heights(planet: str, altitudes: Array) -> tuple[Array, Array]:
    """The temperature, K, and the pressure's scale height, m, at altitudes in m."""
    body = PLANETS[planet]
    assert body.gas_constant
    known = _AIRS[planet].temperatures
    temperature = np.interp(altitudes / 1e3, list(known), list(known.values()))
    gravity = body.mu / (body.radius + altitudes) ** 2
    return temperature, body.gas_constant * temperature / gravity


def scale_height_km(planet: str, altitude_km: float) -> float:
    return float(_scale_heights(planet, np.array(1e3 * altitude_km))[1] / 1e3)


def starter_air(planet: str) -> str:
    """The text of a CSV file."""
    air = _AIRS[planet]
    altitudes = np.linspace(0, 1e3 * max(air.temperatures), _LEVELS * _PARTS + 1)
    temperature, scale_height = _scale_heights(planet, altitudes)
    e_folds = np.cumsum(np.diff(altitudes) * 2 / (scale_height[1:] + scale_height[:-1]))
    pressure = air.pressure * np.exp(-np.r_[0, e_folds])
    gas_constant = PLANETS[planet].gas_constant
    assert gas_constant
    density = pressure / (gas_constant * temperature)
    rows = np.column_stack([altitudes / 1e3, density, temperature])[::_PARTS]
    lines = [
        f"# A ROUGH starter profile for {planet.capitalize()}, not for a real design.",
        "# It is an ideal gas at rest, and its density may be off by a factor of two.",
        "altitude_km,density_kg_m3,temperature_k",
        *(f"{km:g},{kg_m3:.3e},{kelvin:.1f}" for km, kg_m3, kelvin in rows),
    ]
    return "\n".join(lines) + "\n"
