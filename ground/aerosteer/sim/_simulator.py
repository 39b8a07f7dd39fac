"""A truth compiled for flight, and what one block of its trials gives."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aerosteer_flight import Table

from ..common import InputError
from ..numerics import Array, Integers, Mask, serial_blas
from ..problem import AT_END, BEFORE_LAST_KNOT, Bound, Problem, model_of
from ..symbolic import Compiled, inputs
from ..table import GuidanceTable
from ..table.internal import planned
from ._dispersions import Dispersions
from ._engine import fly
from ._equations import FlownEquations
from ._laws import Runtime, TableLaw
from ._prediction import Prediction, entry_of
from ._records import FLYING, Draws, Loop, Record
from ._sampling import field_samplers
from ._schedule import Schedule, make_schedule
from ._truth import Truth

COMPLETED = 0
DIVERGED = 1
_TIMED_OUT = 2
_USUAL_OUTCOMES = ("completed", "diverged", "timed out")


@dataclass(frozen=True, eq=False)
class Flights:
    """A block of flown trials. The last axis of every array is the lane."""

    record: Record
    outcome: Integers
    """An index into `Simulator.outcomes`."""

    @property
    def signals(self) -> Array:
        return self.record.signals

    @property
    def failed(self) -> Mask:
        return self.outcome != COMPLETED


class Simulator:
    """A truth, compiled to fly `table` or any law with the same knots."""

    def __init__(self, truth: Truth, table: GuidanceTable) -> None:
        if table.progress and truth.period is None:
            truth = replace(truth, period=table.progress.rule.period)
        self.truth = truth
        self.table = table
        self.plan = planned(table)
        """The table's nominal flight, in the problem's states and on its knots."""
        self.model = model = model_of(truth.problem)
        check_table_fits(truth.problem, self.plan)
        if table.progress and truth.front_end is None:
            _check_names(truth.problem, table)
        self.entry = entry_of(model, self.plan) if truth.entry is None else truth.entry
        with serial_blas():
            samplers = field_samplers(model, truth.samplers, lambda: self.prediction)
        self.equations = equations = FlownEquations(truth, samplers)
        self.goals = equations.goals
        """The aims that the flights are judged by: the plant's, if there is one."""

        self.step = Compiled([*equations.stepped, equations.blew_up])
        self._events = Compiled(equations.margins)
        self._signals = Compiled(equations.signals)
        self._failures = Compiled(equations.failures)
        self._launch = Compiled(equations.launched(self.entry))
        self._respond = Compiled(equations.responded)
        schedule = make_schedule(truth, model.max_step * truth.step_multiples)
        self.dispersions = Dispersions(truth, self.entry, samplers, schedule)
        errors = {i: inputs("extra", 1, first=i)[0] for i in self.dispersions.erring}
        self.sense = Compiled(equations.inputs(errors) if truth.front_end else equations.channels)
        self.loop = Loop(
            step=self.step.address,
            events=self._events.address,
            signals=self._signals.address,
            sense=self.sense.address,
            senses_errors=truth.front_end is not None,
            respond=self._respond.address if truth.plant else 0,
            armed_from=np.array([event.after for event in equations.events], dtype=float),
            schedule=schedule,
        )

        failing = [event.name for event in equations.events if event.fails]
        self.outcomes = [*_USUAL_OUTCOMES, *self.goals.failures, *failing]
        """The names of the ways in which a trial can end."""
        stops = [self.outcomes.index(e.name) if e.fails else COMPLETED for e in equations.events]
        unstopped = COMPLETED if truth.problem.time_limit is None else _TIMED_OUT
        self._outcome_of_event = np.array([*stops, unstopped])  # FLYING indexes the last

    @property
    def schedule(self) -> Schedule:
        return self.loop.schedule

    def with_step(self, step: float) -> "Simulator":
        """The same truth and the same draws, under another integration step."""
        return self._with_schedule(make_schedule(self.truth, step))

    def with_shorter_step(self, parts: int) -> "Simulator":
        """The same truth and the same draws, with each integration step cut into `parts`."""
        return self._with_schedule(self.schedule.subdivided(parts))

    def _with_schedule(self, schedule: Schedule) -> "Simulator":
        other = copy(self)
        other.loop = self.loop._replace(schedule=schedule)
        return other

    def with_entry(self, entry: Array) -> "Simulator":
        """The same truth and the same draws, about another mean initial state."""
        other = copy(self)
        other.entry = entry
        other.dispersions = self.dispersions.about(entry)
        other._launch = Compiled(self.equations.launched(entry))
        return other

    @cached_property
    def prediction(self) -> Prediction:
        """What the problem's linear model expects of the table."""
        with serial_blas():
            return Prediction(self.model, self.plan, self.entry)

    @property
    def nominal_states(self) -> Array:
        """The problem's states at the knots, (N + 1, n), that the flights scatter about."""
        if self.model.samples.are_states:
            return self.plan.nominal_states
        return self.prediction.linear.states

    def predicted_bound(self, bound: Bound) -> Bound | None:
        """The problem's own form of a flown constraint; None if only the plant has it."""
        if self.truth.plant is None:
            return bound
        same = (b for b in self.model.goals.bounds if (b.name, b.knot) == (bound.name, bound.knot))
        return next(same, None)

    def table_law(self, table: Table, lanes: int) -> Runtime:
        """The C runtime flying `table`, ready for `fly`."""
        if self.truth.front_end:
            return self.truth.front_end.runtime(table, lanes)
        return self.with_switching(TableLaw(table, lanes), table)

    def with_switching(self, runtime: Runtime, table: Table) -> Runtime:
        """A law that gives the controls, with the table's own logic for any switches."""
        plant = self.truth.plant
        if plant is None or plant.controller.add_switching is None:
            return runtime
        return plant.controller.add_switching(runtime, table, self.truth.channels)

    def fly(self, runtime: Runtime, draws: Draws, history: bool = False) -> Flights:
        """Fly a block of trials. With `history`, the record keeps every integration step."""
        record = self._empty_record(draws, history)
        fly(self.loop, runtime.law, draws, record)
        runtime.check()
        return Flights(record, self._outcomes(record, draws))

    def given(self, record: Record, draws: Draws) -> Array:
        """What the law was given in each call, (calls, -, lanes). `record` must have a history."""
        calls = []
        for errors, s in zip(draws.errors, self.schedule.call_steps, strict=True):
            sensed = self.sense(record.history[s], record.u_history[s], errors, draws.fields)
            if not self.loop.senses_errors:
                sensed[: len(errors)] += errors
            calls.append(sensed)
        return np.array(calls)

    def with_switches_held(self, draws: Draws, record: Record) -> Draws:
        """The same trials with their switches fixed as in `record`.

        The time of a switch jumps as a table changes. Held, the flights are smooth in the table.
        """
        if self.truth.plant is None or not self.truth.plant.controller.switches:
            return draws
        held = self._held_states(record.x, record.u, draws=draws.fields)
        switches = np.ascontiguousarray(record.issued[:, self.model.m :])
        return draws._replace(held_switches=switches, held_states=np.array(held))

    @cached_property
    def _held_states(self) -> Compiled:
        assert self.truth.plant
        return Compiled(self.equations.values(self.truth.plant.controller.held_with_switches))

    def initial_state(self, draws: Draws) -> Array:
        """The flown state at the first knot, (states, lanes)."""
        x = np.zeros((len(self.equations.x), len(draws.fields)))
        if (plant := self.truth.plant) is None:
            x[: self.model.n] = draws.start
            return x
        x[: len(plant.states)] = self._launch(draws.start, draws=draws.fields)
        for name, values in zip(
            plant.controller.held_with_switches, draws.held_states, strict=False
        ):
            x[plant.states.index(name)] = values
        return x

    def _empty_record(self, draws: Draws, history: bool) -> Record:
        model = self.model
        x = self.initial_state(draws)
        lanes = x.shape[1]
        commands = len(self.equations.commands)
        kept_times = len(self.schedule.times) if history else 0
        return Record(
            x=x,
            u=np.zeros((commands + 1, lanes)),
            sensed=np.empty((self.sense.rows, lanes)),
            states=np.empty((model.steps + 1, *x.shape)),
            samples=np.empty((model.steps, model.samples.count, lanes)),
            commands=np.empty((model.steps, model.m, lanes)),
            demands=np.empty((model.steps, commands, lanes)),
            issued=np.ones((len(draws.errors), commands, lanes)),
            end_time=np.empty(lanes),
            event=np.full(lanes, FLYING),
            signals=np.empty((model.steps + 2, self._signals.rows, lanes)),
            history=np.empty((kept_times, *x.shape)),
            u_history=np.empty((kept_times, commands + 1, lanes)),
        )

    def _outcomes(self, record: Record, draws: Draws) -> Integers:
        """How each trial ended. One with a NaN in anything that judges it has diverged."""
        outcome = self._outcome_of_event[record.event]
        conditions = self._failures(record.x, record.u, draws=draws.fields)
        for failure, happened in enumerate(conditions, len(_USUAL_OUTCOMES)):
            outcome[(happened > 0) & (outcome == COMPLETED)] = failure

        goals = self.goals
        judged = [conditions]
        judged += [record.signals[AT_END, rows] for rows in goals.metrics.values()]
        judged += [record.signals[AT_END, tail.signals] for tail in goals.tails]
        judged += [record.signals[BEFORE_LAST_KNOT, square.signals] for square in goals.squares]
        for values in judged:
            is_defined = np.isfinite(values).reshape(-1, len(outcome)).all(axis=0)
            outcome[~is_defined & (outcome == COMPLETED)] = DIVERGED
        outcome[~np.isfinite(record.x).all(axis=0)] = DIVERGED
        return outcome


def check_table_fits(problem: Problem, table: GuidanceTable) -> None:
    """Refuse a table that was made for another system, or for other knots."""
    plan = planned(table)
    _check_names(problem, plan)
    knots = model_of(problem).knots
    if not np.array_equal(plan.times, knots):
        raise InputError(
            f"the table's {len(plan.times)} knots differ from the {len(knots)} of "
            f"{problem.name!r}; fly it with the knots that it was designed for"
        )


def _check_names(problem: Problem, table: GuidanceTable) -> None:
    model = model_of(problem)
    read = "states" if model.samples.are_states else "measurements"
    for what, theirs, ours in (
        (read, table.states, model.samples.units),
        ("controls", table.controls, problem.controls),
    ):
        if list(theirs.items()) != list(ours.items()):
            raise InputError(
                f"the table's {what} are {dict(theirs)}, but {problem.name!r} has {dict(ours)}"
            )
