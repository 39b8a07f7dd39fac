"""What the scenarios that fly through an atmosphere share."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._types import Array
from ..atmosphere import Atmosphere
from ..models import planar
from ..models.planets import PLANETS, Planet
from ..sim._simulator import Truth
from ..steering import Chance, Navigation, Parameter, Problem
from ..table import GuidanceTable
from . import _schema
from ._air import Air, read_file
from ._scenario import Scenario

NO_OFFSETS = _schema.Offsets()


class FlightScenario(Scenario):
    _settings: _schema.Flight

    def __init__(self, settings: _schema.Flight, atmosphere: Atmosphere | None = None) -> None:
        super().__init__(settings)
        self._air = Air(atmosphere or read_file(settings.atmosphere), settings)
        self._flight = planar.PlanarFlight(
            _planet(settings.planet),
            planar.Vehicle(
                settings.vehicle.ballistic_coefficient_kg_m2, settings.vehicle.lift_to_drag
            ),
            self._air.mean,
            0.0 if self._air.members else planar.LEAST_DENSITY_RATIO,  # data stay as given
        )
        self._entry_radius = self._flight.planet.radius + settings.entry.altitude_km * 1e3

    @abstractmethod
    def _problem(self, entry: Array, offsets: _schema.Offsets = NO_OFFSETS) -> Problem: ...

    def _common(self, entry: Array, offsets: _schema.Offsets) -> dict[str, Any]:
        """The arguments of `Problem` that do not depend on the mission."""
        s, spread, errors = self._settings, self._settings.dispersions, self._settings.navigation
        factors = {
            planar.DENSITY_BIAS: (1 + offsets.density_percent / 100, spread.density_bias_percent),
            planar.BALLISTIC_COEFFICIENT: (1, spread.ballistic_coefficient_percent),
            planar.LIFT_TO_DRAG: (1, spread.lift_to_drag_percent),
        }
        angle = np.radians(spread.entry_flight_path_angle_deg)
        white = errors.white_radius_m, errors.white_speed_m_s, errors.white_flight_path_angle_mrad
        bias = errors.bias_radius_m, errors.bias_speed_m_s, errors.bias_flight_path_angle_mrad
        to_si = errors.scale * np.array([1, 1, 1e-3])
        risk = s.guidance.saturation_risk
        return {
            "name": s.name,
            "states": planar.STATES,
            "controls": planar.CONTROLS,
            "dynamics": self._flight.rates,
            "fields": {planar.DENSITY: self._air.field(self._flight.altitude)},
            "parameters": {
                name: Parameter(mean, mean * percent / 100)
                for name, (mean, percent) in factors.items()
                if mean != 1 or percent
            },
            "knots": s.guidance.knots_s,
            "initial_mean": entry,
            "initial_covariance": np.diag([spread.entry_altitude_m, spread.entry_speed_m_s, angle])
            ** 2,
            "navigation": Navigation(to_si * white, to_si * bias),
            "control_limits": (-1, 1),
            "control_guess": s.design.control_guess,
            "constraints": [
                Chance("saturation", lambda x, u, psi: u, lower=-1, upper=1, risk=risk)
            ],
            "time_limit": s.simulation.time_limit_s,
            "max_step": s.simulation.step_s,
        }

    def _truth(self, table: GuidanceTable) -> Truth:
        offsets, recorded = self._settings.offsets, self._air.recorded
        shift = [0, offsets.entry_speed_m_s, np.radians(offsets.entry_flight_path_angle_deg)]
        # A table for another system is refused by the simulator, which names the difference.
        entry = np.resize(table.entry_state, len(shift)) + shift
        given = {planar.DENSITY: recorded} if recorded else {}
        lost = self._settings.navigation.lost_knot
        return Truth(self._problem(entry, offsets), entry, given, [] if lost is None else [lost])

    def _training_step(self) -> float:
        return 4 * self._settings.simulation.step_s

    def _default_trials(self) -> int:
        return self._air.members or super()._default_trials()

    def _sources(self) -> dict[str, str]:
        return self._air.provenance()

    def _design_notes(self) -> list[str]:
        return self._air.design_notes()

    def _simulation_notes(self, table: GuidanceTable, trials: int) -> list[str]:
        notes = self._air.simulation_notes(table, trials)
        radius, speed, angle = table.entry_state[:3]
        theirs = [(radius - self._flight.planet.radius) / 1e3, speed, np.degrees(angle)]
        entry = self._settings.entry
        ours = [entry.altitude_km, entry.speed_m_s, entry.flight_path_angle_deg or theirs[2]]
        if not np.allclose(ours, theirs, rtol=1e-9):
            notes.append(
                "The trials aim at the table's entry state ({:g} km, {:g} m/s, {:.4f}°), not at "
                "the scenario's. To move them, use the keys under offsets.".format(*theirs)
            )
        return notes

    def _rebuilt(self, settings: Any) -> Self:
        ours, theirs = (
            s.atmosphere.model_dump(exclude={"profiles", "field"})
            for s in (self._settings, settings)
        )
        return type(self)(settings, self._air.whole if ours == theirs else None)

    def _held_out(self) -> tuple[Scenario, Scenario]:
        if not self._air.members:
            return self, self
        halves = (
            ("even", "odd") if self._settings.atmosphere.profiles == "even" else ("odd", "even")
        )
        first, second = (self.with_settings({"atmosphere.profiles": half}) for half in halves)
        return first, second

    def _views(self) -> Mapping[str, Callable[[Array], Array]]:
        return {
            "altitude, km": lambda x: self._flight.altitude(x) / 1e3,
            "speed, m/s": lambda x: x[1],
            "flight-path angle, deg": lambda x: np.degrees(x[2]),
        }


def _planet(settings: _schema.Planet) -> Planet:
    """The named planet's constants, with any that the scenario gives in their place."""
    given = {"radius": (settings.radius_km, 1e3), "mu": (settings.mu_km3_s2, 1e9)}
    changes = {key: value * unit for key, (value, unit) in given.items() if value is not None}
    return replace(PLANETS[settings.name], **changes) if settings.name else Planet(**changes)
