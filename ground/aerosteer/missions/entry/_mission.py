"""Entry: from the top of the atmosphere to parachute deploy, over a target on the ground."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...common import InputError
from ...environment import Profiles
from ...numerics import Array
from ...problem import Aims, Chance, Event, Function, Quadratic
from ...settings import limits_of
from ...sim.internal import Sensor, Truth
from ...table import GuidanceTable
from ...table.internal import Definition, Quantity, planned
from ...vehicle import (
    DRAG,
    LIFT,
    AnyFlight,
    make_corridor,
)
from .._protocol import DesignTask, Explanation, Mission, Rivals, UsualLaw
from ..flight import (
    FullParts,
    GuidedFlight,
    Measured,
    Outline,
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
from ._angle import choose_angle
from ._course import Approach
from ._descent import ENTRY_STATES, SKIP_OUT_RADIUS
from ._keys import ApolloKeys, CrossrangeCorridorKeys, EntrySettings
from ._reach import DescentReach
from ._site import Site

MISS = "miss_km"

_LOG_SPEED = "log_speed"
_CORRIDOR_SHARE = 0.04  # of L/D times the downrange
_CORRIDOR_END = 1.2  # of the speed at deploy
_SPEED_SCALE = 0.1  # of the speed at deploy
_LONGEST_FLIGHT = 2.5  # of the time to the last knot
_USUAL_ANGLE_DEG = -15.0  # until a better one has been found
_TIME_MARGIN = 2.0  # on a rough time for the flight


class Entry(Mission):
    keys = EntrySettings

    @classmethod
    def choices(cls, settings: EntrySettings, profiles: Profiles | None) -> dict[str, Any]:
        angle = settings.entry.flight_path_angle_deg
        if settings.guidance.knots_s and angle is not None:
            return {}
        world = World(settings, profiles)
        approach = Approach(world, settings, angle or _USUAL_ANGLE_DEG)
        descent = approach.descent
        gliding = 2 * descent.downrange / settings.entry.speed_m_s
        falling = world.entry_altitude / descent.deploy_speed
        longest_flight = _TIME_MARGIN * (gliding + falling)

        choices: dict[str, Any] = {}
        if angle is None:
            angle = choose_angle(world, approach, settings, longest_flight)
            choices["entry.flight_path_angle_deg"] = angle
        if settings.guidance.knots_s is None:
            choices |= simulation_choices(world, angle, longest_flight)
            least, most = limits_of(ApolloKeys, "end_speed_m_s")
            choices["baseline.end_speed_m_s"] = float(np.clip(descent.deploy_speed, least, most))
        return choices

    def __init__(self, settings: EntrySettings, profiles: Profiles | None) -> None:
        self._settings = settings
        self._world = world = World(settings, profiles)
        angle = settings.entry.flight_path_angle_deg
        assert angle is not None, "it has been chosen"
        self._approach = approach = Approach(world, settings, angle)
        self._descent = descent = approach.descent
        planar_parts = PlanarParts(
            flight=descent.flight,
            states=ENTRY_STATES,
            dynamics=descent.rates,
            aims=self._aims(descent.flight, descent.miss_sides, descent.deploy_altitude),
        )
        self._guided = GuidedFlight(world, planar_parts, self._full_parts())

    def _aims(self, flight: AnyFlight, miss: Function, deploy_altitude: Function) -> Aims:
        """`miss` and `deploy_altitude` are in km."""
        deploy = self._settings.deploy
        highest = SKIP_OUT_RADIUS * self._world.entry_radius
        high_enough = Chance(
            "deploy altitude, km",
            deploy_altitude,
            lower=deploy.min_altitude_km,
            risk=deploy.altitude_risk,
            at_end=True,
        )

        def until_deploy(x: Any, u: Any, psi: Any) -> Any:
            if deploy.mach:
                return flight.air_data(x, psi).mach - deploy.mach
            return flight.speed(x) - deploy.speed_m_s

        return Aims(
            costs=[self._settings.design.cost(miss, risk=self._settings.design.miss_risk)],
            constraints=[high_enough],
            metrics={MISS: miss},
            events=[
                Event("deploy", until_deploy),
                self._world.impact(flight, self._descent.elevation),
                Event("skip-out", lambda x, u, psi: highest - flight.radius(x), fails=True),
            ],
        )

    def _usual_corridor(self) -> CrossrangeCorridorKeys:
        """For laws that need one: it narrows as the square of the speed, as the reach does."""
        descent = self._descent
        entry_speed = self._approach.velocity.speed
        slowest = min(_CORRIDOR_END * descent.deploy_speed / entry_speed, 0.9)
        shares = np.geomspace(slowest, 1, 4)  # of the entry speed
        widest = _CORRIDOR_SHARE * self._world.aerodynamics.lift_to_drag * descent.downrange / 1e3
        return CrossrangeCorridorKeys(
            speeds_m_s=(shares * entry_speed).tolist(),
            half_widths_km=(shares**2 * widest).tolist(),
        )

    def _full_parts(self) -> FullParts:
        design = self._settings.design
        course = self._approach.course
        navigator = self._world.full_model(course)
        flight = navigator.flight
        site = Site(flight, self._descent.downrange, self._approach.crossrange)
        lateral = self._settings.lateral or self._usual_corridor()

        def height(x: Any, u: Any, psi: Any) -> Any:
            return (flight.altitude(x) - self._descent.elevation) / 1e3

        details: dict[str, Function] = {"deploy_altitude_km": height}
        if self._world.speed_of_sound:
            details["deploy_mach"] = lambda x, u, psi: flight.air_data(x, psi).mach
        aims = self._aims(flight, site.miss, height)

        def navigated_miss(x: Any, u: Any, psi: Any) -> Any:
            return site.miss(navigator.navigated(x, psi), u, psi)

        def both_misses(x: Any, u: Any, psi: Any) -> Any:
            true = design.true_miss_weight * site.miss(x, u, psi)
            return np.hypot(navigated_miss(x, u, psi), true)

        if navigator.parameters:
            details["navigated_miss_km"] = navigated_miss
        if navigator.parameters and self._settings.guidance.is_progress_law:
            aims = replace(aims, costs=[design.cost(both_misses, risk=design.miss_risk)])
        sideways = {"crossrange_miss_km": lambda x, u, psi: site.lateral_miss(x, u, psi) / 1e3}
        return FullParts(
            navigator=navigator,
            course=course,
            view=site.view,
            aims=replace(aims, metrics={**aims.metrics, **sideways}),
            details=details,
            corridor=make_corridor(lateral, 1e3 * np.array(lateral.half_widths_km)),
            target=site.for_front_end,
            lateral_error=Sensor(site.lateral_error, lateral.white_error_m, lateral.bias_error_m),
            lateral_miss=site.lateral_miss,
            quantities={
                "past the target, km": lambda x, u, psi: site.past(x) / 1e3,
                "left of the target, km": lambda x, u, psi: site.left(x) / 1e3,
            },
        )

    def design_task(self) -> DesignTask:
        settings = self._settings
        guided = self._guided
        self._check_knots()
        knots = settings.guidance.knots_s or self._progress_design.knots
        problem = guided.convex_problem(self._outline.entry, knots)
        cos_bank = self._outline.cos_bank
        convex = replace(
            problem,
            costs=[
                *guided.planar.aims.costs,
                *steadying_costs(guided),
                Quadratic(nominal_control=settings.design.nominal_control_weight),
            ],
            constraints=[*problem.constraints, *self._near_deploy_at_the_last_knot()],
            control_guess=settings.design.control_guess or cos_bank,
        )
        task = guided.design_task(with_reversals(guided, convex, cos_bank))
        return self._progress_design.added_to(task) if settings.guidance.is_progress_law else task

    def _near_deploy_at_the_last_knot(self) -> list[Chance]:
        """The convex stage extrapolates the miss from there, so the mean flight must be near."""
        deploy_speed = self._descent.deploy_speed
        on_the_mean = partial(
            Chance, "speed at the last knot", lambda x, u, psi: x["speed"], risk=0.45, knots=[-1]
        )
        return [on_the_mean(lower=0.9 * deploy_speed), on_the_mean(upper=1.2 * deploy_speed)]

    @cached_property
    def _outline(self) -> Outline:
        simulation = self._settings.simulation
        times = np.arange(0, simulation.time_limit_s, simulation.step_s, dtype=float)
        return self._descent.outline(self._approach.entry_state, times)

    def _check_knots(self) -> None:
        knots = self._settings.guidance.knots_s
        needed = self._outline.times[-1]
        if knots and not 0.8 * needed < knots[-1] < 1.25 * needed:
            raise InputError(
                f"guidance.knots_s: must end near deploy, at about {needed:.0f} s, "
                f"not at {knots[-1]:g}"
            )

    @cached_property
    def _progress_design(self) -> ProgressDesign:
        scale = _SPEED_SCALE * self._descent.deploy_speed
        if share := self._settings.guidance.target_scale:
            scale = share * self._settings.entry.speed_m_s
        log_speed = Definition(Quantity.SPEED, scale=scale)
        parts = ProgressParts(
            outline=self._outline,
            measurements={
                _LOG_SPEED: Measured("", log_speed),
                "range_to_go": Measured("m", Definition(Quantity.TARGET_AHEAD)),
                "lateral_error": Measured(
                    "m", Definition(Quantity.LATERAL_ERROR), is_sideways=True
                ),
            },
            progress=_LOG_SPEED,
            clock_share=0.2,
            last_drag_share=0.0,
            ends_in_thin_air=False,
            turns=[Turns([0.35, 0.8], [True, True])],
        )
        return ProgressDesign(self._guided, parts)

    def truth(self, table: GuidanceTable) -> Truth:
        return self._guided.truth(table)

    def rivals(self, table: GuidanceTable) -> Rivals:
        truth = self._guided.truth_for_other_laws(table)
        usual_law = partial(self._usual_law, planned(table), truth)
        assert self._guided.full
        own = OwnFlight(self._settings.baseline, planned(table), self._guided.full.corridor)
        return Rivals(
            truth,
            usual_law,
            [DRAG, LIFT],
            conditions=own.conditions,
            dials=own.dials(),
            corridor=self._guided.full.corridor,
        )

    def _usual_law(self, table: GuidanceTable, truth: Truth) -> UsualLaw:
        from ._apollo import Apollo

        duration = _LONGEST_FLIGHT * table.times[-1]
        return Apollo(self._descent, table.entry_state, duration, truth.channels)

    def reach(self) -> DescentReach:
        return DescentReach(self._guided, self._approach, self._settings)

    def explain(self, table: GuidanceTable) -> Explanation:
        def widths_as_keys(metres: Array) -> dict[str, list[float]]:
            return {"lateral.half_widths_km": (metres / 1e3).tolist()}

        chosen = {}
        if scale := scale_of(table, _LOG_SPEED):
            chosen["guidance.target_scale"] = scale / self._settings.entry.speed_m_s
        return explain_flight(self._guided, table, widths_as_keys, chosen)
