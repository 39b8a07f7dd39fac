"""Planetary constants, in SI units.

The radii are those from which the GRAM models and AMAT count altitude.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Planet:
    radius: float
    mu: float


PLANETS = {
    "venus": Planet(6051.8e3, 3.248599e14),
    "earth": Planet(6371.0e3, 3.986004e14),
    "mars": Planet(3389.5e3, 4.282837e13),
    "titan": Planet(2575.0e3, 8.978e12),
    "uranus": Planet(25559.0e3, 5.793939e15),
    "neptune": Planet(24622.0e3, 6.8365299e15),
}
