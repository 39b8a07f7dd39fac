"""Planets, gravity, winds and density models."""

from ._density import DENSITY, DENSITY_BIAS, MEAN_ERROR, DensityModel, Extent, value_or
from ._gravity import NORTH_POLE, east_at, gravity, norm, potential
from ._keys import (
    MARS_GRAM_PATH,
    MARS_GRAM_VERTICAL_LENGTH_KM,
    AtmosphereKeys,
    DensityDriftKeys,
    DensityFieldKeys,
    DensityPathKeys,
    MeanErrorKeys,
    PlanetKeys,
    WindKeys,
)
from ._planets import MARS_SUTTON_GRAVES, PLANETS, Planet, planet_with
from ._profiles import Profiles, other_half, profiles_for
from ._sound import speed_of_sound, why_no_speed_of_sound
from ._winds import through_the_air, wind_fields

__all__ = [
    "DENSITY",
    "DENSITY_BIAS",
    "MARS_GRAM_PATH",
    "MARS_GRAM_VERTICAL_LENGTH_KM",
    "MARS_SUTTON_GRAVES",
    "MEAN_ERROR",
    "NORTH_POLE",
    "PLANETS",
    "AtmosphereKeys",
    "DensityDriftKeys",
    "DensityFieldKeys",
    "DensityModel",
    "DensityPathKeys",
    "Extent",
    "MeanErrorKeys",
    "Planet",
    "PlanetKeys",
    "Profiles",
    "WindKeys",
    "east_at",
    "gravity",
    "norm",
    "other_half",
    "planet_with",
    "potential",
    "profiles_for",
    "speed_of_sound",
    "through_the_air",
    "value_or",
    "why_no_speed_of_sound",
    "wind_fields",
]
