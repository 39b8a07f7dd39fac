"""Aerocapture: one pass through the atmosphere, then two burns into the target orbit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...common import InputError
from ...environment import Profiles
from ...numerics import Array
from ...problem import Aims, Event, Function
from ...sim.internal import Draws, Sensor, Simulator, Truth
from ...steering import TrustRegion
from ...table import GuidanceTable
from ...table.internal import Definition, Quantity, planned
from ...vehicle import DRAG, LIFT, PLANAR_STATES, AnyFlight, make_corridor
from .._protocol import DesignTask, Explanation, Mission, Rivals, UsualLaw
from ..flight import (
    ROLL_WAYS,
    Course,
    FullParts,
    GuidedFlight,
    Measured,
    OwnFlight,
    PlanarParts,
    ProgressDesign,
    ProgressParts,
    Turns,
    World,
    explain_flight,
    scale_of,
    simulation_choices,
    steadying_costs,
    with_reversals,
)
from ._course import Approach
from ._keys import AerocaptureSettings, PlaneCorridorKeys
from ._orbits import TargetOrbit
from ._pass import PlanarPass
from ._perfect_knowledge import perfect_delta_v
from ._plane import TargetPlane
from ._reach import PassReach

DELTA_V = "delta_v_m_s"

_APOAPSIS_ERROR = "log_apoapsis_error"
_ROLL_WAY = "bank.reverse_through"
_LEAST_STEPS = 8  # of the integrator, after which a flight is surely below where it entered
_CORRIDOR_SHARES = (0.05, 0.4)  # half-widths at exit and at entry, over the turn that lift gives
_LONGEST_PASS = 4.0  # times that of a straight line through the air, at the circular speed
_APOAPSIS_SCALE = 0.01  # of 1 / the planet's radius; about what 0.5 % of the speed changes


class Aerocapture(Mission):
    keys = AerocaptureSettings

    @classmethod
    def choices(cls, settings: AerocaptureSettings, profiles: Profiles | None) -> dict[str, Any]:
        if settings.guidance.knots_s:
            return {}
        world = World(settings, profiles)
        circular_speed = np.sqrt(world.planet.mu / world.entry_radius)
        longest_pass = _LONGEST_PASS * world.chord / circular_speed
        choices = simulation_choices(world, settings.entry.flight_path_angle_deg, longest_pass)
        choices["baseline.objective"] = "delta-v"
        if settings.model == "3dof":
            # The usual law ends with its lift down, where a roll through lift up costs much.
            choices[_ROLL_WAY] = "shortest"
        return choices

    def __init__(self, settings: AerocaptureSettings, profiles: Profiles | None) -> None:
        self._settings = settings
        self._world = world = World(settings, profiles)
        self._approach = Approach(world, settings)
        course = self._approach.course if settings.model == "3dof" else None
        planar = world.planar_model(course)
        target = TargetOrbit(
            periapsis=world.planet.radius + settings.target.periapsis_altitude_km * 1e3,
            apoapsis=world.planet.radius + settings.target.apoapsis_altitude_km * 1e3,
            plane_change_speed=settings.target.plane_change_speed_m_s,
        )
        step = settings.simulation.step_s
        times = np.arange(0, settings.simulation.time_limit_s + step, step, dtype=float)
        self._pass = PlanarPass(
            planar, target, world.entry_radius, self._approach.velocity.speed, times
        )
        planar_parts = PlanarParts(
            flight=planar,
            states=PLANAR_STATES,
            dynamics=planar.rates,
            aims=self._aims(planar, self._pass),
            details=self._details(self._pass),
        )
        self._plane: TargetPlane | None = None
        full_parts = self._full_parts(course) if course else None
        self._guided = GuidedFlight(world, planar_parts, full_parts)

    def _aims(self, flight: AnyFlight, arrival: PlanarPass | TargetPlane) -> Aims:
        settings = self._settings
        exit_altitude = 1e3 * settings.exit_altitude_km
        knots = settings.guidance.knots_s
        if knots is None or settings.guidance.is_progress_law:
            exit_from = _LEAST_STEPS * settings.simulation.step_s
        elif settings.target.orbit == "two-body":
            exit_from = knots[1]  # that orbit drifts in a vacuum, so a trial must end as it exits
        else:
            exit_from = knots[-1]

        def energy_to_exit(x: Any, u: Any, psi: Any) -> Any:
            return self._pass.exit_margin(flight.radius(x), flight.speed(x))

        return Aims(
            costs=[settings.design.cost(arrival.delta_v_sides, risk=settings.design.delta_v_risk)],
            metrics={DELTA_V: arrival.delta_v_sides},
            events=[
                self._world.impact(flight),
                Event(
                    "exit", lambda x, u, psi: exit_altitude - flight.altitude(x), after=exit_from
                ),
                Event("cannot exit", energy_to_exit, fails=True),
            ],
            failures={"escape": lambda x, u, psi: arrival.orbit(x).energy >= 0},
        )

    def _details(self, arrival: PlanarPass | TargetPlane) -> dict[str, Function]:
        """How far each apsis is from the target's after the pass, and the size of each burn."""
        target = arrival.target
        details: dict[str, Function] = {
            "apoapsis_error_km": lambda *at: (
                abs(arrival.apsides(*at).apoapsis - target.apoapsis) / 1e3
            ),
            "periapsis_error_km": lambda *at: (
                abs(arrival.apsides(*at).periapsis - target.periapsis) / 1e3
            ),
            "burn_at_apoapsis_m_s": lambda *at: arrival.burns(*at).at_apoapsis,
            "burn_at_periapsis_m_s": lambda *at: abs(arrival.burns(*at).at_periapsis),
        }
        if target.plane_change_speed is not None:
            details["plane_change_m_s"] = lambda *at: arrival.burns(*at).plane_change
        return details

    def _usual_corridor(self) -> PlaneCorridorKeys:
        """For laws that need one: it narrows with the turn that the lift can still make."""
        world = self._world
        axis = (world.planet.radius + self._pass.target.apoapsis) / 2
        entry_speed = self._approach.velocity.speed
        exit_speed = np.sqrt(world.planet.mu * max(2 / world.entry_radius - 1 / axis, 0))
        exit_speed = float(np.clip(exit_speed, 0.1 * entry_speed, 0.99 * entry_speed))
        turn = np.degrees(world.aerodynamics.lift_to_drag * np.log(entry_speed / exit_speed))
        return PlaneCorridorKeys(
            speeds_m_s=[exit_speed, float(entry_speed)],
            half_widths_deg=[float(min(share * turn, 45)) for share in _CORRIDOR_SHARES],
        )

    def _full_parts(self, course: Course) -> FullParts:
        lateral = self._settings.lateral or self._usual_corridor()
        world = self._world
        navigator = world.full_model(course)
        flight = navigator.flight
        normal = world.entry_axes(self._approach.inertial_azimuth).left
        self._plane = plane = TargetPlane(
            flight, self._pass.target, self._settings.target, normal, world.middle(course)
        )
        aims = self._aims(flight, plane)
        plane_error = {"plane_error_deg": lambda x, u, psi: np.degrees(plane.wedge(x, u, psi))}
        return FullParts(
            navigator=navigator,
            course=course,
            view=lambda x, u, psi: flight.planar_state(x),
            aims=replace(aims, metrics={**aims.metrics, **plane_error}),
            details=self._details(plane),
            corridor=make_corridor(lateral, np.sin(np.radians(lateral.half_widths_deg))),
            target=plane.for_front_end,
            lateral_error=Sensor(
                plane.lateral_error, lateral.white_error_mrad / 1e3, lateral.bias_error_mrad / 1e3
            ),
            lateral_miss=plane.wedge,
        )

    def design_task(self) -> DesignTask:
        design = self._settings.design
        delta_v = self._pass.delta_v_sides if design.kink == "both" else self._pass.delta_v
        tail = design.cost(delta_v, risk=design.delta_v_risk, weight=1 / design.delta_v_unit_m_s)
        costs = [tail, *steadying_costs(self._guided)]
        guidance = self._settings.guidance
        knots = guidance.knots_s or self._progress_design.knots
        convex = replace(self._guided.convex_problem(self._entry_state, knots), costs=costs)
        if guidance.is_progress_law and not design.control_guess:
            convex = replace(convex, control_guess=self._progress_design.steady_cos_bank)
        trust = TrustRegion(
            control=design.control_trust,
            final=design.apoapsis_trust_km,
            final_of=lambda x, u, psi: 1e-3 / self._pass.inverse_apoapsis(x),
        )
        task = self._guided.design_task(with_reversals(self._guided, convex, 0.0), trust)
        return self._progress_design.added_to(task) if guidance.is_progress_law else task

    @cached_property
    def _progress_design(self) -> ProgressDesign:
        _, speed, angle = self._entry_state
        target = self._pass.target
        apoapsis = Definition(
            Quantity.INVERSE_APOAPSIS,
            1 / target.apoapsis,
            (self._settings.guidance.target_scale or _APOAPSIS_SCALE) / self._world.planet.radius,
        )
        measurements = {
            "energy": Measured("J/kg", Definition(Quantity.ENERGY)),
            _APOAPSIS_ERROR: Measured("", apoapsis),
        }
        if self._plane:
            measurements["lateral_error"] = Measured(
                "", Definition(Quantity.LATERAL_ERROR), is_sideways=True
            )
        if self._plane and self._settings.target.node == "fixed":
            measurements["out_of_plane"] = Measured(
                "", Definition(Quantity.TARGET_ABOVE), is_sideways=True
            )
        is_angle_free = self._settings.entry.flight_path_angle_deg is None
        parts = ProgressParts(
            outline=replace(self._pass, entry_speed=speed).outline(angle),
            measurements=measurements,
            progress="energy",
            clock_share=0.5,
            last_drag_share=0.005,
            ends_in_thin_air=True,
            turns=[Turns([0.5], [False]), Turns([0.3, 0.8], [True, False])],
            ground_speed=self._approach.ground_speed if is_angle_free else None,
        )
        return ProgressDesign(self._guided, parts)

    @cached_property
    def _entry_state(self) -> Array:
        """With the scenario's angle or the solved one, once that is flyable within the knots."""
        planar = self._pass
        angle = solved = planar.solve_entry_angle()
        if self._settings.entry.flight_path_angle_deg is not None:
            angle = self._approach.velocity.angle
        elif self._settings.entry.frame == "inertial":
            # The speed over the ground follows the angle.
            planar = replace(planar, entry_speed=self._approach.ground_speed(angle))
            angle = solved = planar.solve_entry_angle()
        planar.check_corridor(angle)
        # The design takes Δv from the state at the last knot, so the drag must be over by then.
        knots = self._settings.guidance.knots_s
        needed = planar.exit_time(solved)
        if knots and knots[-1] < 0.8 * needed:
            raise InputError(
                f"guidance.knots_s: the last knot, {knots[-1]:g} s, is well before the end of the "
                f"pass; extend the knots to about {needed:.0f} s"
            )
        return np.array([planar.entry_radius, self._approach.ground_speed(angle), angle])

    def truth(self, table: GuidanceTable) -> Truth:
        return self._guided.truth(table)

    def rivals(self, table: GuidanceTable) -> Rivals:
        truth = self._guided.truth_for_other_laws(table)
        usual_law = partial(self._usual_law, planned(table), truth)
        full = self._guided.full
        perfect_knowledge = None if full else self._perfect_knowledge
        is_angle_free = self._settings.entry.flight_path_angle_deg is None
        own = OwnFlight(
            self._settings.baseline,
            planned(table),
            corridor=full.corridor if full else None,
            ground_speed=self._approach.ground_speed if is_angle_free else None,
        )
        return Rivals(
            truth,
            usual_law,
            for_users=[DRAG, LIFT],
            perfect_knowledge=perfect_knowledge,
            conditions=own.conditions,
            dials=own.dials(),
            corridor=full.corridor if full else None,
            modes={_ROLL_WAY: list(ROLL_WAYS)} if full and table.progress else {},
        )

    def _usual_law(self, table: GuidanceTable, truth: Truth) -> UsualLaw:
        from ._predictor_corrector import PredictorCorrector

        return PredictorCorrector(self._settings, self._pass, self._plane, table, truth.channels)

    def _perfect_knowledge(self, simulator: Simulator) -> Callable[[Draws], dict[str, Array]]:
        glide = self._pass.glide(simulator.equations.rates, simulator.equations.x)

        def fly(draws: Draws) -> dict[str, Array]:
            start = simulator.initial_state(draws)
            return {DELTA_V: perfect_delta_v(self._pass, glide, start, draws.fields)}

        return fly

    def reach(self) -> PassReach:
        return PassReach(self._guided, self._pass, self._approach)

    def explain(self, table: GuidanceTable) -> Explanation:
        def widths_as_keys(sines: Array) -> dict[str, list[float]]:
            angles = np.degrees(np.arcsin(np.clip(sines, -1, 1)))
            return {"lateral.half_widths_deg": angles.tolist()}

        chosen = {}
        if scale := scale_of(table, _APOAPSIS_ERROR):
            chosen["guidance.target_scale"] = scale * self._world.planet.radius
        return explain_flight(self._guided, table, widths_as_keys, chosen)
