"""Planetary constants, in SI units.

The radii, zonal coefficients and most rates are those of the Aerocapture Mission Analysis Tool
(AMAT). Earth's rate is the sidereal one.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Planet:
    radius: float
    """Altitude counts from this sphere, and the zonal coefficients refer to it."""
    mu: float
    rotation: float = 0.0
    j2: float = 0.0
    j3: float = 0.0


PLANETS = {
    "venus": Planet(6051.8e3, 3.248599e14, -2.99237e-7, 4.458e-6),
    "earth": Planet(6371.0e3, 3.986004e14, 7.292115e-5, 1082.6e-6, -2.532e-6),
    "mars": Planet(3389.5e3, 4.282837e13, 7.088253e-5, 1960.45e-6, 31.5e-6),
    "titan": Planet(2575.0e3, 8.978e12, 4.545128e-6, 31.808e-6, -1.88e-6),
    "uranus": Planet(25559.0e3, 5.793939e15, -1.01237e-4, 3343.3e-6),
    "neptune": Planet(24622.0e3, 6.8365299e15, 1.083385e-4, 3411.0e-6),
}
