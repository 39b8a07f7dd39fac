"""From an aerocapture scenario's settings to its steering problem."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._types import Array
from ..atmosphere import Atmosphere
from ..fields._samplers import Sampler
from ..models import planar
from ..models.aerocapture import Aerocapture
from ..models.orbits import TargetOrbit
from ..steering import (
    Chance,
    Event,
    Navigation,
    Percentile,
    Problem,
    Quadratic,
    TrustRegion,
    Variance,
)
from ..table import GuidanceTable
from . import _schema
from ._air import Air, read_file
from ._scenario import Scenario


class AerocaptureScenario(Scenario):
    _settings: _schema.Aerocapture

    def __init__(self, settings: _schema.Aerocapture, atmosphere: Atmosphere | None) -> None:
        super().__init__(settings)
        s, radius = settings, settings.planet.radius_km * 1e3
        self._air = Air(
            atmosphere, s.atmosphere.profiles, s.density_field, s.entry.altitude_km * 1e3
        )
        flight = planar.PlanarFlight(
            planar.Planet(radius, s.planet.mu_km3_s2 * 1e9),
            planar.Vehicle(s.vehicle.ballistic_coefficient_kg_m2, s.vehicle.lift_to_drag),
            self._air.mean,
            0.0 if self._air.members else planar.LEAST_DENSITY_RATIO,  # data stay as given
        )
        altitudes = s.target.periapsis_altitude_km, s.target.apoapsis_altitude_km
        self._mission = Aerocapture(
            flight,
            TargetOrbit(*(radius + km * 1e3 for km in altitudes)),
            radius + s.entry.altitude_km * 1e3,
            s.entry.speed_m_s,
            np.arange(0, s.simulation.time_limit_s + s.simulation.step_s, s.simulation.step_s),
        )

    @cached_property
    def problem(self) -> Problem:
        mission, given = self._mission, self._settings.entry.flight_path_angle_deg
        solved = mission.solve_entry_angle()
        angle = solved if given is None else np.radians(given)
        mission.check_corridor(angle)
        # The design takes Δv from the state at the last knot, so the drag must be over by then.
        last, needed = self._settings.guidance.knots_s[-1], mission.exit_time(solved)
        if last < 0.8 * needed:
            raise InputError(
                f"guidance.knots_s: the last knot, {last:g} s, is well before the end of the pass; "
                f"extend the knots to about {needed:.0f} s"
            )
        return self._problem([mission.entry_radius, mission.entry_speed, angle])

    def _problem(self, entry: list[float] | Array) -> Problem:
        s, mission, flight = self._settings, self._mission, self._mission.flight
        design, white, knots = s.design, s.navigation, s.guidance.knots_s
        delta_v = mission.delta_v_sides if design.kink == "both" else mission.delta_v
        saturation = Chance(
            "saturation", lambda x, u, psi: u, lower=-1, upper=1, risk=s.guidance.saturation_risk
        )
        return Problem(
            name=s.name,
            states=planar.STATES,
            controls=planar.CONTROLS,
            dynamics=flight.rates,
            fields={planar.DENSITY: self._air.field(flight.altitude)},
            knots=knots,
            initial_mean=entry,
            navigation=Navigation(
                [
                    white.white_radius_m,
                    white.white_speed_m_s,
                    white.white_flight_path_angle_mrad / 1e3,
                ]
            ),
            control_limits=(-1, 1),
            control_guess=design.control_guess,
            costs=[
                Percentile(delta_v, risk=design.delta_v_risk, weight=1 / design.delta_v_unit_m_s),
                Quadratic(control=design.control_weight),
                Variance(flight.log_mean_dynamic_pressure, design.dynamic_pressure_weight),
            ],
            constraints=[saturation],
            metrics={"delta_v_m_s": mission.delta_v_sides},
            events=[
                Event("impact", lambda x, u, psi: flight.altitude(x), fails=True),
                Event("exit", lambda x, u, psi: mission.entry_radius - x[0], after=knots[-1]),
            ],
            failures={"escape": lambda x, u, psi: mission.inverse_apoapsis(x) <= 0},
            time_limit=s.simulation.time_limit_s,
            max_step=s.simulation.step_s,
        )

    def _trust(self) -> TrustRegion:
        design = self._settings.design
        return TrustRegion(
            control=design.control_trust,
            final=design.apoapsis_trust_km,
            final_of=lambda x, u, psi: 1e-3 / self._mission.inverse_apoapsis(x),
        )

    def _truth(self, table: GuidanceTable) -> tuple[Problem, Mapping[str, Sampler]]:
        recorded = self._air.recorded
        # A table for another system is refused by the simulator, which names the difference.
        entry = np.resize(table.entry_state, len(planar.STATES))
        return self._problem(entry), {planar.DENSITY: recorded} if recorded else {}

    def _default_trials(self) -> int:
        return self._air.members or super()._default_trials()

    def _sources(self) -> dict[str, str]:
        return self._air.provenance()

    def _design_notes(self) -> list[str]:
        return self._air.design_notes()

    def _simulation_notes(self, table: GuidanceTable, trials: int) -> list[str]:
        notes = self._air.simulation_notes(table, trials)
        radius, speed, angle = table.entry_state
        theirs = [(radius - self._mission.flight.planet.radius) / 1e3, speed, np.degrees(angle)]
        entry = self._settings.entry
        ours = [entry.altitude_km, entry.speed_m_s, entry.flight_path_angle_deg or theirs[2]]
        if not np.allclose(ours, theirs, rtol=1e-9):
            notes.append(
                "The trials aim at the table's entry state ({:g} km, {:g} m/s, {:.4f}°), not at "
                "the scenario's.".format(*theirs)
            )
        return notes

    def _held_out(self) -> tuple[Scenario, Scenario]:
        if not self._air.members:
            return self, self
        half = "even" if self._settings.atmosphere.profiles == "even" else "odd"
        return self._on_profiles(half), self._on_profiles({"odd": "even", "even": "odd"}[half])

    def _on_profiles(self, which: str) -> Scenario:
        atmosphere = self._settings.atmosphere.model_copy(update={"profiles": which})
        settings = self._settings.model_copy(update={"atmosphere": atmosphere})
        return type(self)(settings, self._air.whole)

    def _views(self) -> Mapping[str, Callable[[Array], Array]]:
        return {
            "altitude, km": lambda x: self._mission.flight.altitude(x) / 1e3,
            "speed, m/s": lambda x: x[1],
            "flight-path angle, deg": lambda x: np.degrees(x[2]),
        }


def build(settings: _schema.Aerocapture) -> Scenario:
    return AerocaptureScenario(settings, read_file(settings.atmosphere))
