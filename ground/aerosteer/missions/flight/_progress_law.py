"""A flight mission's progress law: its measurements, its knots, and how it is trained."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import __version__
from ...common import InputError, nearest
from ...environment import MEAN_ERROR
from ...numerics import Array
from ...problem import Problem
from ...sim.internal import Simulator, Truth
from ...steering import Training
from ...steering.internal import (
    Fit,
    Layout,
    Start,
    TrainingTask,
    fit,
    lay_out,
    lesson_from,
    without_gains,
)
from ...table import GuidanceTable
from ...table.internal import TRACEABLE, BankFrontEnd, Navigated, Plan, RollWay
from ...vehicle import (
    BANK_COMMAND,
    CONTROLS,
    DRAG,
    LIFT,
    LIFT_DIRECTION,
    PLANAR_STATES,
    Forces,
    LocalAxes,
    accelerometer,
    in_a_plane,
    sensed_without_navigation,
    turned,
)
from .._protocol import DesignTask
from ._front import Measured, air_measurements
from ._guided import GuidedFlight
from ._parts import ProgressParts, Turns

_PLAN_KNOTS = 12
_REMEMBERED = "altitude"  # the knots follow the drag, so it tells the density above
_START_SHARE = 0.03  # of the peak drag
_LEAST_DRAG_SHARE = 0.01
_START_SIGMAS = 10.0  # of the accelerometer's errors, so that they never start the law
_LEAST_DRAG_SIGMAS = 3.0
_ANGLE_SCALE = np.radians(0.3)  # of the entry angle; it matters as much as 1 in an output
_THIN_AIR = 0.1  # of the peak drag; below it, training's cycles get longer
_LONGEST_STRETCH = 4
_COARSENESS = 2
_MOST_COSINE = 0.9  # in a start, so that it can steer sideways
_USUAL_CYCLES = 250  # while drag is high
_MOST_CYCLES = 1000  # of those, in training
_LEAST_STEPS = 800
_WORK = 1.2e6  # training's steps, times the integration steps of a flight
_LEAD_PRICE = 0.1  # for each second, and each square radian


class ProgressDesign:
    """Lays the law out along the mission's outline, wherever the scenario leaves that open."""

    def __init__(self, guided: GuidedFlight, parts: ProgressParts) -> None:
        self._guided = guided
        self._parts = parts
        self._settings = guided.world.settings
        self._outline = parts.outline
        navigation = self._settings.navigation
        sigma = navigation.scale * np.hypot(
            navigation.accelerometer_bias_m_s2, navigation.accelerometer_noise_m_s2
        )
        peak = self._outline.peak_drag
        least_drag = float(max(_LEAST_DRAG_SHARE * peak, _LEAST_DRAG_SIGMAS * sigma))
        self._least_drag = self._settings.guidance.drag_scale_m_s2 or least_drag
        self._start_drag = self._settings.guidance.start_drag_m_s2
        if self._start_drag is None:
            self._start_drag = float(max(_START_SHARE * peak, _START_SIGMAS * sigma))

    @cached_property
    def knots(self) -> Array:
        """In time, for the convex stage and for reports."""
        stated = self._settings.guidance.knots_s
        return np.array(stated) if stated else self._outline.knots(_PLAN_KNOTS, self._guided.period)

    @cached_property
    def _measurements(self) -> dict[str, Measured]:
        known = {**air_measurements(self._least_drag), **self._parts.measurements}
        wanted = self._settings.guidance.measurements
        for name in wanted or ():
            if name not in known:
                raise InputError(
                    f"guidance.measurements: has no {name!r}; the nearest is "
                    f"{nearest(name, known)}, among {', '.join(known)}"
                )
        return {name: each for name, each in known.items() if wanted is None or name in wanted}

    def _front_end(self, entry: Array) -> BankFrontEnd:
        definitions = [each.definition for each in self._measurements.values()]
        front = self._guided.front_end(entry, definitions, self._least_drag)
        return replace(front, roll_way=RollWay.SHORTEST)

    @cached_property
    def _layout(self) -> Layout:
        guidance = self._settings.guidance
        outline = self._outline
        last = outline.span_above(self._parts.last_drag_share * outline.peak_drag).stop
        clock_share = (
            self._parts.clock_share if guidance.clock_share is None else guidance.clock_share
        )
        needs = {
            "drag": self._start_drag,
            self._parts.progress: clock_share < 1,
            _REMEMBERED: guidance.memories,
        }
        for name, is_needed in needs.items():
            if is_needed and name not in self._measurements:
                raise InputError(
                    f"guidance.measurements: must include {name!r}, which the law's start, its "
                    "progress or its memories are measured by"
                )
        if self._start_drag and self._start_drag > 0.5 * outline.peak_drag:
            raise InputError(
                f"guidance.start_drag_m_s2: must be at most {0.5 * outline.peak_drag:.3g}, half of "
                f"the nominal flight's peak drag, not {self._start_drag:.3g}"
            )
        states = np.vstack([outline.states[:3], outline.arc])
        series = self._measured_on_the_great_circle(outline.times, states, outline.forces)[:, :last]
        return lay_out(
            outline.times[:last],
            dict(zip(self._measurements, series, strict=True)),
            period=self._guided.period,
            rows=guidance.rows,
            start=("drag", self._start_drag) if self._start_drag else None,
            progress=self._parts.progress,
            clock_share=clock_share,
        )

    def _measured_on_the_great_circle(self, times: Array, states: Array, forces: Forces) -> Array:
        """The measurements, (n, points), of planar flights that are laid along the entry heading.

        Each column of `states` has the planar state and then the arc flown, rad.
        """
        radius, speed, angle, arc = states
        first = self._guided.entry_axes
        up, forward = turned(first.up[:, None], first.forward[:, None], arc)
        vectors = in_a_plane(LocalAxes(up, forward, first.left), radius, speed, angle, *forces)
        front = self._front_end(self._outline.entry)
        return np.array(Navigated(front, times, vectors, TRACEABLE).measurements())

    def _plan(self) -> Plan:
        outline = self._outline
        most = self._settings.guidance.max_cos_bank
        return Plan(
            states=self._guided.planar.states,
            controls=CONTROLS,
            times=self.knots,
            nominal_states=np.array(
                [np.interp(self.knots, outline.times, s) for s in outline.states]
            ).T,
            nominal_controls=np.full((len(self.knots) - 1, 1), outline.cos_bank),
            limits=np.array([[-most], [most]]),
            entry_state=outline.entry,
        )

    def _imitation(self, table: GuidanceTable, problem: Problem, convex: GuidanceTable) -> Fit:
        """Of the convex table's cosine of bank, from its flights in the plane."""
        flight = self._guided.planar.flight
        sensors = accelerometer(partial(sensed_without_navigation, flight), self._least_drag / 10)
        truth = Truth(problem, period=self._guided.period, sensors=sensors)
        lesson = lesson_from(Simulator(truth, convex), self._settings.training.seed)
        given = dict(zip(truth.channels, lesson.measured.transpose(2, 0, 1), strict=True))
        turn_rate = given["speed"] * np.cos(given["flight_path_angle"]) / given["radius"]
        arc = np.cumsum(turn_rate * self._guided.period, axis=1)
        states = np.reshape([*(given[name] for name in PLANAR_STATES), arc], (4, -1))
        forces = Forces(given[DRAG].ravel(), given[LIFT].ravel())
        measured = self._measured_on_the_great_circle(lesson.times.ravel(), states, forces)
        is_sideways = [each.is_sideways for each in self._measurements.values()]
        measured[is_sideways] = np.nan
        return fit(table, lesson._replace(measured=measured.T.reshape(*arc.shape, -1)))

    def _starts(self, cosines: Array, gains: Array | None) -> list[Start]:
        """From the cosine of bank at each row, (N, 1), and any gains of it."""
        if self._guided.full is None:
            return [Start(cosines, gains)]
        outline = self._outline
        lost = np.interp(
            self._layout.times, outline.times, outline.speed_lost / outline.speed_lost[-1]
        )
        sizes = np.arccos(cosines[:, 0].clip(-_MOST_COSINE, _MOST_COSINE))
        if gains is not None:
            gains = np.concatenate([gains, np.zeros_like(gains)], axis=1)
        starts = []
        for turns in self._parts.turns:
            bank = _turning(sizes, lost, turns)
            for side in (1, -1):
                starts.append(Start(np.column_stack([np.cos(bank), side * np.sin(bank)]), gains))
        return starts

    def _first_table(self) -> GuidanceTable:
        guidance = self._settings.guidance
        plan = self._plan()
        is_planar = self._guided.full is None
        table = without_gains(
            self._layout,
            plan,
            measurements={name: each.unit for name, each in self._measurements.items()},
            outputs=CONTROLS if is_planar else LIFT_DIRECTION,
            limits=plan.limits if is_planar else np.array([[-np.inf] * 2, [np.inf] * 2]),
            history=guidance.history,
            hinges=guidance.hinges,
            memory=(_REMEMBERED, guidance.memories) if guidance.memories else None,
        )
        provenance = {"tool": f"aerosteer {__version__}", "scenario": self._settings.name}
        return replace(table, front_end=self._front_end(plan.entry_state), provenance=provenance)

    @cached_property
    def _stretch(self) -> Array:
        """Training's cycles are longer in thin air, the more so in a long flight.

        In thick air they stay true if they can, as the roll's lag goes with them.
        """
        outline = self._outline
        drag = np.interp(self.knots, outline.times, outline.forces.drag) / outline.peak_drag
        highest = np.maximum(drag, np.r_[drag[1:], drag[-1]])
        stretch = np.sqrt(_THIN_AIR / highest).clip(1, _LONGEST_STRETCH).round()
        if not self._parts.ends_in_thin_air:
            stretch[np.argmax(drag) :] = 1
        thick = outline.times[outline.span_above(_THIN_AIR * outline.peak_drag)]
        cycles = (thick[-1] - thick[0]) / self._guided.period
        in_thin_air = max(round(cycles / _USUAL_CYCLES), 1)
        in_thick_air = max(round(cycles / _MOST_CYCLES), 1)
        return stretch * np.where(stretch == _LONGEST_STRETCH, in_thin_air, in_thick_air)

    @property
    def _steps(self) -> int:
        """Fewer of training's for a long flight, so that it still takes only minutes."""
        shortest = min(self._guided.period, self._settings.simulation.step_s)
        integration_steps = np.sum(np.diff(self.knots) / (shortest * self._stretch[:-1]))
        return int(np.clip(round(_WORK / integration_steps, -2), _LEAST_STEPS, Training.steps))

    @property
    def steady_cos_bank(self) -> float:
        """The one that reaches the target in the mean atmosphere."""
        return self._outline.cos_bank

    def added_to(self, task: DesignTask) -> DesignTask:
        """The convex stage's task, to be followed by training."""
        _ = self._layout  # refuses bad settings before any long work
        training = partial(self._training_task, task.problem)
        return replace(task, training=training, training_steps=self._steps)

    def _training_task(self, problem: Problem, convex: GuidanceTable | None) -> TrainingTask:
        table = self._first_table()
        cosines = np.full((len(table.nominal_controls), 1), self.steady_cos_bank)
        gains = None
        if convex is not None:
            imitation = self._imitation(table, problem, convex)
            cosines = imitation.nominal
            gains = imitation.gains
        keys = self._settings.training
        is_planar = self._guided.full is None
        return TrainingTask(
            truth=self._guided.truth_for_training(table),
            table=table,
            starts=self._starts(cosines, gains),
            coarseness=_COARSENESS,
            output_scales=np.ones(len(table.controls)),
            stretch=self._stretch,
            is_midpoint_enough=True,
            free_start=self._entry_at if self._parts.ground_speed else None,
            wider={MEAN_ERROR: keys.mean_error_widening},
            running_price=None if is_planar else self._lead_price,
            final_price=None if is_planar else self._roll_price,
        )

    def _roll_price(self, x: Any, u: Any, psi: Any) -> Any:
        return self._settings.training.roll_price * x["total_roll"] / (2 * np.pi)

    def _lead_price(self, x: Any, u: Any, psi: Any) -> Any:
        """For a command that is further from the bank than the fastest roll needs.

        Such a jump means that the outputs have passed near zero, where a small change sends the
        vehicle the other way round.
        """
        assert self._guided.full
        roll = self._guided.full.navigator.flight.roll
        to_stop = roll.max_rate / (2 * (roll.max_acceleration or np.inf))
        needed = roll.max_rate * (to_stop + _COARSENESS * self._guided.period)
        return _LEAD_PRICE * np.maximum(abs(u[BANK_COMMAND] - x["bank"]) - needed, 0) ** 2

    def _entry_at(self, steepening: Any) -> list[Any]:
        """The entry state with a changed angle, and the speed that goes with that."""
        assert self._parts.ground_speed
        radius, _, angle = self._outline.entry
        angle = angle - _ANGLE_SCALE * steepening
        return [radius, self._parts.ground_speed(angle), angle]


def _turning(sizes: Array, lost: Array, turns: Turns) -> Array:
    """The bank at each row, rad, for banks of these `sizes` that start on the left.

    `lost` is the share of the speed lost at each row. A reversal takes two steps between rows.
    """
    rows = np.arange(len(sizes))
    bank = sizes.copy()
    side = 1
    for share, through_lift_up in zip(*turns, strict=True):
        done = np.clip((rows - np.interp(share, lost, rows) + 1) / 2, 0, 1)
        roll = -2 * sizes if through_lift_up else 2 * (np.pi - sizes)
        bank += side * done * roll
        side = -side
    return bank
