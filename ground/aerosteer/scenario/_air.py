"""A scenario's atmosphere: the mean, the random field, and recorded profiles if it has them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from .._symbolic import Grid
from ..atmosphere import Atmosphere, FileOptions, Profile, mars_mean, read_atmosphere
from ..fields import AtmosphereKernel, Field, Kernel, fit_kernel
from ..fields._fit import MIN_REALISATIONS
from ..fields._samplers import Recorded
from ..table import GuidanceTable
from . import _schema

_HALVES = {"odd": slice(0, None, 2), "even": slice(1, None, 2)}  # profiles count from 1
_CELLS = 300  # of a sampled profile: 500 m each for an entry at 125 km


def read_file(settings: _schema.Atmosphere) -> Atmosphere | None:
    if settings.file is None:
        return None
    options = FileOptions(**settings.model_dump(exclude={"file", "profiles"}))
    return read_atmosphere(settings.file, options)


class Air:
    def __init__(
        self, whole: Atmosphere | None, profiles: str, field: _schema.DensityField, top: float
    ) -> None:
        """`top` is the entry altitude, m."""
        self.whole, self._profiles, self._field, self._top = whole, profiles, field, top
        self._data = whole.select(_HALVES[profiles]) if whole and profiles in _HALVES else whole
        self.mean: Profile = self._data.mean if self._data else mars_mean()
        self.members = self._data.profiles if self._data and self._data.profiles > 1 else 0
        """The size of the ensemble; 0 for a mean."""

    @cached_property
    def kernel(self) -> Kernel:
        if self._data and self.members >= MIN_REALISATIONS:
            return fit_kernel(self.mean.altitude_m, self._data._deviations)
        field = self._field
        lengths = field.correlation_length_km, field.transition_altitude_km, field.growth_length_km
        return AtmosphereKernel(field.max_sigma_percent / 100, *(km * 1e3 for km in lengths))

    def field(self, altitude: Callable[[Any], Any]) -> Field:
        reach = 1.2 * self._top
        return Field(self.kernel, altitude, domain=(0, reach), spacing=reach / _CELLS)

    @cached_property
    def recorded(self) -> Recorded | None:
        if not (self._data and self.members):
            return None
        grid = Grid(0, 1.2 * self._top, 2 * _CELLS)
        return Recorded(grid, self._data.deviations(grid.nodes(margin=1)))

    def provenance(self) -> dict[str, str]:
        if not self.whole:
            return {}
        used = {"atmosphere_profiles": self._profiles} if self.members else {}
        return {"atmosphere": self.whole.name, "atmosphere_sha256": self.whole.sha256, **used}

    def design_notes(self) -> list[str]:
        notes = self._range_notes()
        if self.members >= MIN_REALISATIONS:
            notes.append(f"The mean and the field were fitted to {self._described()}.")
        elif self.members:
            notes.append(
                f"{self.members} profiles give a mean, but are too few to fit a field to, so the "
                "scenario's density_field was used."
            )
        return notes

    def simulation_notes(self, table: GuidanceTable, trials: int) -> list[str]:
        notes = self._range_notes()
        if not (self.whole and self.members):
            return notes
        notes.append(f"The truth is {self._described()}, one for each trial.")
        if trials > self.members:
            notes.append(
                f"The {trials:,} trials repeat those profiles, so the intervals are too narrow."
            )
        halves = {self._profiles, table.provenance.get("atmosphere_profiles")}
        if table.provenance.get("atmosphere_sha256") == self.whole.sha256 and halves != {*_HALVES}:
            notes.append(
                "The table was designed on these same profiles, so this is no independent test. "
                "Design with --set atmosphere.profiles=odd, and simulate with =even."
            )
        return notes

    def _described(self) -> str:
        which = f"{self._profiles}-numbered " * (self._profiles in _HALVES)
        return f"the {self.members:,} {which}profiles of {self.whole and self.whole.name}"

    def _range_notes(self) -> list[str]:
        top = self.mean.altitude_m[-1]
        if top >= 0.95 * self._top:
            return []
        return [
            f"The atmosphere ends at {top / 1e3:g} km, below the entry altitude; above that, "
            "density is continued exponentially."
        ]
