"""A mean profile, or an ensemble of profiles with its statistics."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._types import Array
from ..fields._fit import MIN_REALISATIONS, FittedKernel, fit_kernel
from ._profile import Profile

_MAX_LEVELS = 1000


class Sounding(NamedTuple):
    """One profile as read, lowest first."""

    altitude_m: Array
    density_kg_m3: Array
    sigma: Array | None = None


class Atmosphere:
    """What `read_atmosphere` found."""

    name: str
    notes: list[str]
    """How the file was understood."""
    mean: Profile
    """The one profile; or the ensemble's average, over the altitudes that all profiles cover."""
    sigma: Array | None
    """Relative 1σ at each of `mean.altitude_m`: an ensemble's own, or a mean file's column."""

    def __init__(self, name: str, soundings: Sequence[Sounding], notes: Sequence[str] = ()) -> None:
        self.name, self.notes, self._soundings = name, list(notes), list(soundings)
        if len(soundings) == 1:
            altitude, density, self.sigma = soundings[0]
            self.mean = Profile(altitude, density)
            return
        altitude = _common_levels(name, soundings)
        logs = [np.interp(altitude, h, np.log(rho)) for h, rho, _ in soundings]
        self.mean = Profile(altitude, np.exp(logs).mean(axis=0))
        # From each profile's nearest row: interpolating between rows would smooth the spread away.
        rows = [np.searchsorted((h[1:] + h[:-1]) / 2, altitude) for h, _, _ in soundings]
        h, rho = np.stack(
            [(s[0][i], s[1][i]) for s, i in zip(soundings, rows, strict=True)], axis=1
        )
        self._deviations: Array = rho / self.mean(h) - 1
        self.sigma = self._deviations.std(axis=0, ddof=1)

    @property
    def profiles(self) -> int:
        return len(self._soundings)

    @cached_property
    def fit(self) -> FittedKernel | None:
        """The field of relative density, if there are enough different profiles to fit one."""
        if self.profiles < MIN_REALISATIONS or self.sigma is None or np.sum(self.sigma > 1e-9) < 2:
            return None
        return fit_kernel(self.mean.altitude_m, self._deviations)

    def select(self, which: slice) -> "Atmosphere":
        """Some of an ensemble's profiles, as when half are kept back to judge a design."""
        if len(chosen := self._soundings[which]) < 2:
            raise InputError(f"{self.name} has too few profiles to divide: {self.profiles}")
        return Atmosphere(self.name, chosen, self.notes)

    def deviations(self, altitude_m: Array) -> Array:
        """Each profile's density over the mean, less 1; beyond a profile's ends, its end value."""
        logs = [
            np.interp(altitude_m, h, np.log(rho / self.mean(h))) for h, rho, _ in self._soundings
        ]
        deviations: Array = np.expm1(logs)
        return deviations

    @cached_property
    def sha256(self) -> str:
        """Of the numbers, so it does not depend on the file's encoding or separators."""
        digest = hashlib.sha256()
        for altitude, density, _ in self._soundings:
            digest.update(np.r_[len(altitude), altitude, density].astype("<f8").tobytes())
        return digest.hexdigest()


def _common_levels(name: str, soundings: Sequence[Sounding]) -> Array:
    levels = [sounding.altitude_m for sounding in soundings]
    if all(np.array_equal(levels[0], other) for other in levels) and len(levels[0]) <= _MAX_LEVELS:
        return levels[0]
    bottom, top = max(h[0] for h in levels), min(h[-1] for h in levels)
    usual = np.median([(h[-1] - h[0]) / (len(h) - 1) for h in levels])
    spacing = float(f"{max(usual, (top - bottom) / _MAX_LEVELS):.1g}")
    common: Array = spacing * np.arange(np.ceil(bottom / spacing), np.floor(top / spacing) + 1)
    if len(common) < 2:
        raise InputError(f"{name}: the profiles have no range of altitudes in common")
    return common
