"""From a mission's own parts to the problem that is designed, and the truths that are flown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import InputError
from ...environment import DENSITY
from ...numerics import Array
from ...problem import Aims, Chance, Problem, model_of
from ...sim.internal import Axis, Clock, Display, Sensor, Simulator, Truth, check_table_fits
from ...steering import TrustRegion
from ...steering.internal import known_calls
from ...table import GuidanceTable
from ...table.internal import BankFrontEnd, Definition, TargetKind, planned
from ...vehicle import (
    CONTROLS,
    LATERAL_ERROR,
    WIDEST_DRAW,
    AnyFlight,
    LocalAxes,
    OffsetKeys,
    accelerometer,
    accelerometer_axes,
    accelerometer_parameters,
    along_flight,
    bank_front_end,
    factor_parameters,
    factor_samplers,
    full_vectors,
    limits_at_knots,
    limits_on_totals,
    navigation_errors,
    orientation,
    planar_vectors,
    sensed_without_navigation,
    table_parameters,
)
from .._protocol import DesignTask
from ._front import make_front_end, state_definitions
from ._parts import FullParts, PlanarParts
from ._plants import full_plant, planar_plant
from ._world import World

_NO_OFFSETS = OffsetKeys()
_CONVEX_SATURATION = 0.05  # where the scenario sets no limit, the linear model still needs one
_SPEED_LOST = 0.2  # by the middle of a flight, as a share of the entry speed
_TRAINING_STEPS = 4  # refinement's integration step, in those of the scenario
_THIN_AIR = 30  # below the peak density by this factor, the planar model's steps get longer
_LONGEST_STEP = 4  # in those of the scenario
_SLOWEST_FLIGHT = 2.0  # in durations of the nominal one


@dataclass(frozen=True, eq=False)
class _Use:
    """What a problem or a truth is made for."""

    entry: Array
    knots: ArrayLike
    saturation_risk: float | None = None
    limits: Array | None = None
    """On the control, if they are not the scenario's."""
    is_flown: bool = False
    """False in a design, which knows neither the offsets nor an ensemble's own profiles."""


class GuidedFlight:
    """A flight that is steered by bank: in the plane alone or, given `full`, on the full model."""

    def __init__(self, world: World, planar: PlanarParts, full: FullParts | None) -> None:
        self.world = world
        self.planar = planar
        self.full = full
        self._settings = world.settings
        self._flown: AnyFlight = full.navigator.flight if full else planar.flight
        self._errors = world.entry_errors(list(planar.states), full.course if full else None)

    @property
    def period(self) -> float:
        """Of guidance, s."""
        return 1 / self._settings.guidance.rate_hz

    @property
    def entry_axes(self) -> LocalAxes:
        """At the entry point, along the heading; in a plane, eastward."""
        return (
            self.full.navigator.flight.entry_axes if self.full else self.world.entry_axes(np.pi / 2)
        )

    def front_end(
        self, entry: Array, definitions: Sequence[Definition], least_drag: float = 1.0
    ) -> BankFrontEnd:
        """For a table that enters in the planar state `entry`."""
        target = self.full.target if self.full else None
        return make_front_end(self.world, self.entry_axes, entry, target, definitions, least_drag)

    def _saturation(self, limits: Array | None, risk: float | None) -> list[Chance]:
        """The constraint, if there is a risk, on demanding more than `limits` or the scenario's."""
        if not risk:
            return []
        if limits is None or not np.isfinite(limits).all() or limits[0] == limits[1]:
            most = self._settings.guidance.max_cos_bank
            limits = np.array([-most, most])
        lower, upper = limits
        return [
            Chance(
                "saturation", lambda x, u, psi: u["cos_bank"], lower=lower, upper=upper, risk=risk
            )
        ]

    def _completed(self, aims: Aims, flight: AnyFlight, use: _Use) -> Aims:
        fastest = self.planar.flight.speed(use.entry) + WIDEST_DRAW * self._errors.sigma("speed")
        events = [*aims.events, self.world.blow_up(flight, fastest)]
        saturation = self._saturation(use.limits, use.saturation_risk)
        return replace(aims, constraints=[*saturation, *aims.constraints], events=events)

    def convex_problem(self, entry: Array, knots: ArrayLike) -> Problem:
        """The planar problem from the mean state `entry`, with constraints of the convex stage."""
        use = _Use(entry, knots, self._settings.guidance.saturation_risk or _CONVEX_SATURATION)
        aims = self._completed(self.planar.aims, self.planar.flight, use)
        limits = limits_at_knots(self._settings.limits, self.planar.flight)
        return self._problem(replace(aims, constraints=[*aims.constraints, *limits]), use)

    def _problem(self, aims: Aims, use: _Use) -> Problem:
        settings = self._settings
        planar = self.planar
        most = settings.guidance.max_cos_bank
        return Problem(
            **vars(aims),
            name=settings.name,
            states=planar.states,
            controls=CONTROLS,
            dynamics=planar.dynamics,
            fields=self.world.fields(planar.flight, use.is_flown),
            parameters={
                **factor_parameters(
                    settings.dispersions, settings.offsets if use.is_flown else _NO_OFFSETS
                ),
                **self._errors.parameters,
                **table_parameters(settings.aerodynamics),
                **(self.full.navigator.parameters if self.full else {}),
                **accelerometer_parameters(settings.navigation),
            },
            knots=use.knots,
            initial_mean=use.entry,
            initial_covariance=self._errors.initial_covariance(
                self.world.entry_altitude, settings.entry.speed_m_s
            ),
            navigation=navigation_errors(settings.navigation, list(planar.states), self._drift()),
            control_limits=(-most, most),
            control_guess=settings.design.control_guess,
            time_limit=settings.simulation.time_limit_s,
            max_step=settings.simulation.step_s,
        )

    def _drift(self) -> dict[str, float]:
        """The planar problem takes inertial errors as biases of their size in mid-flight."""
        if not self.full:
            return {}
        course = self.full.course
        speed = course.velocity.speed
        lost = _SPEED_LOST * speed
        time = course.distance_to_middle / speed
        return self.full.navigator.equivalent_biases(lost, speed - lost, time)

    def design_task(self, convex: Problem, trust: TrustRegion | None = None) -> DesignTask:
        """For the convex stage's problem. Refinement trains on the flown aims alone."""
        model = model_of(convex)
        use = _Use(model.initial_mean, model.knots, self._settings.guidance.saturation_risk)
        return DesignTask(
            convex,
            truth=self._truth(use),
            trust=trust,
            corridor=self.full.corridor if self.full else None,
            training_step=_TRAINING_STEPS * self._settings.simulation.step_s,
            finished=self._finished,
        )

    def _finished(self, table: GuidanceTable) -> GuidanceTable:
        """With a front end that holds the table's own entry state, unless it needs none."""
        entry = planned(table).entry_state
        if front := table.front_end:
            at_entry = self.front_end(entry, front.measurements)
            return replace(table, front_end=replace(front, entry_velocity=at_entry.entry_velocity))
        if self.full is None:
            return table
        table = replace(table, front_end=self.front_end(entry, state_definitions(table.states)))
        truth = self._truth(_Use(entry, table.times), through=table)
        return replace(table, test_calls=known_calls(Simulator(truth, table)))

    def _truth(self, use: _Use, through: GuidanceTable | None = None) -> Truth:
        """`through` is a table whose front end is to be flown."""
        settings = self._settings
        planar = self.planar
        aims = self._completed(planar.aims, planar.flight, use)
        if use.is_flown and not self.full:
            aims = replace(aims, metrics={**aims.metrics, **planar.details})
        problem = self._problem(aims, use)
        samplers = factor_samplers(settings.dispersions, problem.parameters)
        truth = Truth(
            problem,
            samplers={**samplers, **self._errors.samplers},
            uniform_states=self._errors.uniform_states,
            navigation=navigation_errors(settings.navigation, list(planar.states)),
            calls_until=self._calls_until(model_of(problem).knots[-1]),
        )
        if through:
            front_end = bank_front_end(through, self._vectors, is_planar=not self.full)
            sensors = accelerometer_axes(self._accelerometer_noise)
            truth = replace(truth, front_end=front_end, sensors=sensors, period=self.period)
        fields = self.world.fields(self._flown, use.is_flown)
        if full := self.full:
            aims = self._completed(full.aims, self._flown, use)
            details = full.details if use.is_flown else None
            plant = full_plant(
                full, aims, settings.limits, fields, self._errors, details, through is not None
            )
            return replace(truth, plant=plant, period=self.period, navigated=self._lateral(full))
        if limits_on_totals(settings.limits):
            plant = planar_plant(planar, aims, settings.limits, fields)
            return replace(truth, plant=plant, period=self.period)
        return truth

    def _calls_until(self, last_knot: float) -> float | None:
        """The progress law steers for as long as a slow flight lasts."""
        guidance = self._settings.guidance
        if guidance.until_s is None and guidance.is_progress_law:
            return _SLOWEST_FLIGHT * last_knot
        return guidance.until_s

    @property
    def _accelerometer_noise(self) -> float:
        keys = self._settings.navigation
        return keys.scale * keys.accelerometer_noise_m_s2

    def _vectors(self, x: Any, u: Any, psi: Any, errors: Any) -> Any:
        if self.full is None:
            return planar_vectors(self.planar.flight, self.entry_axes, x, psi, errors)
        is_over_a_site = self.full.target.kind == TargetKind.SITE
        return full_vectors(self.full.navigator, x, psi, errors, is_over_a_site)

    @property
    def _clock(self) -> Clock:
        keys = self._settings.clock
        return Clock(keys.offset_s, keys.jitter_s, keys.command_delay_s)

    def truth_for_training(self, table: GuidanceTable) -> Truth:
        """The world that a table of the progress law is trained in. It has the real clock."""
        plan = planned(table)
        truth = self._truth(_Use(plan.entry_state, plan.times), through=table)
        return replace(truth, clock=self._clock)

    def _lateral(self, full: FullParts) -> dict[str, Sensor]:
        """The channel that the corridor bounds, as it is navigated."""
        scale = self._settings.navigation.scale
        true = full.lateral_error

        def reads(x: Any, u: Any, psi: Any) -> Any:
            return true.reads(full.navigator.navigated(x, psi), u, psi)

        return {LATERAL_ERROR: Sensor(reads, scale * true.white, scale * true.bias)}

    def truth(self, table: GuidanceTable) -> Truth:
        """The world that a finished table flies in, from its own entry state and the offsets."""
        truth = self._flown_truth(table, through=table if table.front_end else None)
        name = self._settings.name
        if table.progress is None and self.full and table.corridor is None:
            raise InputError(
                f"the table has no lateral corridor, so it cannot fly the 3-DOF {name!r}; design "
                "one for that scenario"
            )
        if table.progress and (len(table.controls) == 2) != bool(self.full):
            made_for = "3dof" if len(table.controls) == 2 else "planar"
            raise InputError(
                f'the table is for the {made_for} model, but {name!r} has model = "'
                f'{self._settings.model}"; design one for that scenario'
            )
        if table.progress and not table.front_end:
            raise InputError(f"the table has no front end, so it cannot fly {name!r}")
        return truth

    def _flown_truth(self, table: GuidanceTable, through: GuidanceTable | None) -> Truth:
        settings = self._settings
        density = self.world.density
        plan = planned(table)
        if table.progress is None and not self.full:
            through = None  # in a plane, the paper's law reads the states as they are
        use = self._use_for(table)
        truth = self._truth(use, through)
        check_table_fits(truth.problem, table)
        lost = settings.navigation.lost_knot
        if lost is not None and lost > len(plan.times) - 2:
            raise InputError(
                f"navigation.lost_knot: must be at most {len(plan.times) - 2}, the last sampled"
            )
        clock = self._clock
        return replace(
            truth,
            entry=use.entry,
            # The linear model has neither the drift of inertial errors nor a clock.
            shows_prediction=clock == Clock() and not (self.full and self.full.navigator.states),
            details=list((self.full or self.planar).details),
            clock=clock,
            # With a wrong clock, a caller does not know where the knots are.
            period=truth.period if clock == Clock() else self.period,
            samplers={**truth.samplers, **density.recorded},
            distinct_trials=density.profiles.members or None,
            lost_knots=[] if lost is None else [lost],
            step_multiples=self._step_multiples(plan),
            display=self._display(),
        )

    def _use_for(self, table: GuidanceTable) -> _Use:
        settings = self._settings
        guidance = settings.guidance
        plan = planned(table)
        # A table for another system is refused later, by the names of its states.
        entry = np.resize(plan.entry_state, len(self.planar.states))
        states = list(self.planar.states)
        entry[states.index("speed")] += settings.offsets.entry_speed_m_s
        angle = np.radians(settings.offsets.entry_flight_path_angle_deg)
        entry[states.index("flight_path_angle")] += angle
        has_own_knots = table.progress or guidance.knots_s is None
        if has_own_knots and plan.times[-1] > settings.simulation.time_limit_s:
            raise InputError(
                f"simulation.time_limit_s: must be at least the table's last knot, "
                f"{plan.times[-1]:g}, not {settings.simulation.time_limit_s:g}"
            )
        return _Use(
            entry,
            knots=plan.times if has_own_knots else guidance.knots_s or [],
            # The progress law is meant to use all of the lift.
            saturation_risk=None if table.progress else guidance.saturation_risk,
            limits=plan.limits[:, 0],
            is_flown=True,
        )

    def truth_for_other_laws(self, table: GuidanceTable) -> Truth:
        """Other laws run at the guidance rate, and read the accelerometer and the orientation."""
        noise = self._accelerometer_noise
        if self.full:
            navigator = self.full.navigator
            sensors = {**accelerometer(navigator.sensed, noise), **orientation(navigator)}
        else:
            sensors = accelerometer(partial(sensed_without_navigation, self._flown), noise)
        return replace(self._flown_truth(table, through=None), period=self.period, sensors=sensors)

    def _step_multiples(self, table: GuidanceTable) -> Array | float:
        """A step's error grows with density, so in the plane, steps in thin air can be longer."""
        if self.full:
            return 1.0
        density = self.world.density.mean(self.planar.flight.altitude(table.nominal_states.T))
        thinness = density.max() / np.maximum(density[:-1], density[1:])
        return np.clip(np.nan_to_num(thinness / _THIN_AIR) ** 0.4, 1, _LONGEST_STEP)

    def _display(self) -> Display:
        bias = self._settings.dispersions.sigma("density_bias_percent") / 100
        is_sphere = self.world.planet.polar_radius is None
        height = "altitude, km" if is_sphere else "radius less the equator's, km"
        axes = {
            "radius": Axis(height, 1e-3, -self.world.planet.radius / 1e3),
            "speed": Axis("speed, m/s"),
            "flight_path_angle": Axis("flight-path angle, deg", 180 / np.pi),
            "downrange": Axis("downrange, km", 1e-3),
        }
        return Display(
            quantities={**along_flight(self._flown), **(self.full.quantities if self.full else {})},
            axes=[axes[state] for state in self.planar.states],
            place=lambda x: f"{self.planar.flight.altitude(x) / 1e3:.0f} km",
            floors={DENSITY: self.world.density.least_ratio - 1},
            density_sigma=lambda altitude: np.hypot(self.world.density.total_sigma(altitude), bias),
        )
