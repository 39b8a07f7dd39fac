"""From an aerocapture scenario's settings to its steering problem."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._parallel import in_threads
from .._types import Array
from ..models.aerocapture import Aerocapture
from ..models.orbits import TargetOrbit
from ..models.perfect_knowledge import perfect_delta_v
from ..sim import Results
from ..sim._dispersions import BLOCK, Stream
from ..steering import Event, Percentile, Problem, Quadratic, TrustRegion, Variance
from . import _schema
from ._flight import NO_OFFSETS, FlightScenario

DELTA_V = "delta_v_m_s"
_MOST_REFERENCE_TRIALS = 20_000


class AerocaptureScenario(FlightScenario):
    _settings: _schema.Aerocapture

    @cached_property
    def _mission(self) -> Aerocapture:
        s, step = self._settings, self._settings.simulation.step_s
        altitudes = s.target.periapsis_altitude_km, s.target.apoapsis_altitude_km
        target = TargetOrbit(*(self._flight.planet.radius + km * 1e3 for km in altitudes))
        times = np.arange(0, s.simulation.time_limit_s + step, step, dtype=float)
        return Aerocapture(self._flight, target, self._entry_radius, s.entry.speed_m_s, times)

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
        return self._problem(np.array([mission.entry_radius, mission.entry_speed, angle]))

    def _problem(self, entry: Array, offsets: _schema.Offsets = NO_OFFSETS) -> Problem:
        mission, flight, design = self._mission, self._flight, self._settings.design
        delta_v = mission.delta_v_sides if design.kink == "both" else mission.delta_v
        last_knot = self._settings.guidance.knots_s[-1]
        return Problem(
            **self._common(entry, offsets),
            costs=[
                Percentile(delta_v, risk=design.delta_v_risk, weight=1 / design.delta_v_unit_m_s),
                Quadratic(control=design.control_weight),
                Variance(flight.log_mean_dynamic_pressure, design.dynamic_pressure_weight),
            ],
            metrics={DELTA_V: mission.delta_v_sides},
            events=[
                Event("impact", lambda x, u, psi: flight.altitude(x), fails=True),
                Event("exit", lambda x, u, psi: mission.entry_radius - x[0], after=last_knot),
            ],
            failures={"escape": lambda x, u, psi: mission.inverse_apoapsis(x) <= 0},
        )

    def _refinement_problem(self) -> Problem:
        """Δv alone, in m/s: the other costs only keep the convex stage near its linearisation."""
        risk = self._settings.design.delta_v_risk
        return replace(self.problem, costs=[Percentile(self._mission.delta_v_sides, risk=risk)])

    def _trust(self) -> TrustRegion:
        design = self._settings.design
        return TrustRegion(
            control=design.control_trust,
            final=design.apoapsis_trust_km,
            final_of=lambda x, u, psi: 1e-3 / self._mission.inverse_apoapsis(x),
        )

    def perfect_knowledge(self, results: Results, threads: int | None = None) -> dict[str, Array]:
        simulator, trials = results._simulator, min(results.trials, _MOST_REFERENCE_TRIALS)

        def block(number: int) -> Array:
            draws = simulator.dispersions.block(results.seed, Stream.REPORT, number)
            return perfect_delta_v(self._mission, simulator.rates, draws.start, draws.fields)

        parts = list(in_threads(block, range(-(-trials // BLOCK)), threads))
        return {DELTA_V: np.concatenate(parts)[:trials]}


build = AerocaptureScenario
