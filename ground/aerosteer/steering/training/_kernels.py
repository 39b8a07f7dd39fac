"""A truth's equations and their pullbacks, compiled for training's closed loop."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...problem import stepped
from ...sim.internal import Schedule, Simulator
from ...symbolic import (
    Compiled,
    Expr,
    expressions,
    gradient,
    inputs,
    is_constant,
    lift,
    with_inputs,
)
from ._loop import Equations
from ._task import TrainingTask


def _pullback(values: Sequence[Expr], variables: Sequence[Expr]) -> Compiled:
    """The derivative of Σ extra × values by each of the variables."""
    values = with_inputs(values, variables, variables)  # equal inputs become the same node
    return Compiled(gradient(values, variables, inputs("extra", len(values))))


def _midpoint_step(rates: Sequence[Any], x: Sequence[Expr], length: Expr) -> list[Expr]:
    def moved(slopes: Sequence[Any], span: Any) -> list[Expr]:
        pairs = zip(x, map(lift, slopes), strict=True)
        return [state if is_constant(slope, 0) else state + span * slope for state, slope in pairs]

    at_middle = with_inputs(list(map(lift, rates)), x, moved(rates, length / 2))
    return moved(at_middle, length)


class Kernels:
    """Each takes a state, as `_loop` lays it out, for its x.

    `measure` gives the law's measurements. Its u is the time stamp and then the errors of the
    channels in `Dispersions.erring`. `advance` gives the next state. Its u is the length of the
    step, that of a guidance cycle if one starts here and otherwise 0, and the law's outputs.
    """

    def __init__(self, task: TrainingTask, simulator: Simulator, schedule: Schedule) -> None:
        self._task = task
        self._simulator = simulator
        flown = simulator.equations
        self._flown = flown
        events = len(flown.events)
        self.effort_row = len(flown.x) + len(flown.commands)
        self.rows = self.effort_row + 1 + events
        self.margin_rows = np.arange(self.rows - events, self.rows)
        self._state = inputs("x", self.rows)
        self._commands = self._state[len(flown.x) : self.effort_row]

        measured = self._measured()
        outputs = inputs("u", len(task.table.controls), first=2)
        advanced = self._advanced(outputs, responds_always=bool(schedule.cycle_length[:-1].all()))
        self._compiled = [
            Compiled(measured),
            Compiled(advanced),
            _pullback(measured, self._state),
            _pullback(advanced, [*self._state, *outputs]),
        ]
        measure, advance, measure_back, advance_back = (each.address for each in self._compiled)
        self.equations = Equations(
            measure=measure,
            advance=advance,
            measure_back=measure_back,
            advance_back=advance_back,
            armed_from=simulator.loop.armed_from,
            schedule=schedule,
            in_force=np.minimum(np.maximum.accumulate(schedule.acts_on), schedule.calls - 1),
        )

        ending = self._in_state([*flown.signals, *flown.failures, self._price()])
        self.ending = Compiled(ending)
        """The signals, then the conditions of failure, then the price."""
        self.ending_back = _pullback(ending, self._state)
        at_knot = with_inputs(flown.signals, flown.commands, self._demands(outputs))
        self.at_knot = Compiled(at_knot)
        """The signals, with the controls before saturation. Its u is as that of `advance`."""
        self.at_knot_back = _pullback(at_knot, [*self._state, *outputs])
        self._compile_launch()

    def _in_state(self, values: Sequence[Expr]) -> list[Expr]:
        """Functions of the flown (x, u), with the commands read from the state."""
        return with_inputs(values, self._flown.commands, self._commands)

    def _measured(self) -> list[Expr]:
        erring = self._simulator.dispersions.erring
        # Until the commands have been moved into the state, u is theirs.
        placeholders = inputs("extra", len(erring))
        given = self._in_state(self._flown.inputs(dict(zip(erring, placeholders, strict=True))))
        stamp, *errors = inputs("u", 1 + len(erring))
        given = with_inputs(given, placeholders, errors)
        front_end = self._simulator.truth.front_end
        if front_end is None:
            return given[: len(self._task.table.states)]
        return expressions("the front end's measurements", front_end.measure, stamp, given)

    def _demands(self, outputs: list[Expr]) -> list[Expr]:
        """The commands that the outputs ask for."""
        front_end = self._simulator.truth.front_end
        if front_end is None:
            return outputs
        return expressions("the front end's commands", front_end.command, outputs, self._commands)

    def _advanced(self, outputs: list[Any], responds_always: bool) -> list[Expr]:
        flown = self._flown
        length, cycle = inputs("u", 2)
        limits = zip(outputs, self._task.table.limits.T, strict=True)
        clipped = [
            np.clip(output, *bounds) if np.isfinite(bounds).any() else output
            for output, bounds in limits
        ]
        commands = self._demands(clipped)

        def at(values: Sequence[Any], x: Sequence[Expr], span: Expr) -> list[Expr]:
            leaves = [*flown.x, *flown.commands, flown.span]
            return with_inputs(list(map(lift, values)), leaves, [*x, *commands, span])

        x: Sequence[Any] = flown.x
        if flown.responded:
            responded: list[Any] = at(flown.responded, x, cycle)
            pairs = zip(responded, x, strict=True)
            x = responded if responds_always else [np.where(cycle > 0, *pair) for pair in pairs]
        if self._task.is_midpoint_enough:
            step = _midpoint_step(flown.rates, flown.x, flown.span)
        else:
            step, _ = stepped(flown.rates, flown.x, flown.span)

        effort = self._state[self.effort_row]
        if self._task.running_price:
            (rate,) = at(flown.values({"the running price": self._task.running_price}), x, length)
            effort = effort + length * rate
        x = at(step, x, length)
        return [*x, *commands, effort, *at(flown.margins, x, length)]

    def _price(self) -> Expr:
        effort = self._state[self.effort_row]
        if self._task.final_price is None:
            return effort
        return effort + self._flown.values({"the final price": self._task.final_price})[0]

    def _compile_launch(self) -> None:
        """`launch` gives the first state. Its x is the error in the problem's initial state, and
        its u is the free start. `launch_back` is its pullback to that."""
        simulator = self._simulator
        errors = inputs("x", simulator.model.n)
        (free,) = inputs("u", 1)
        mean = list(map(lift, simulator.entry))
        if self._task.free_start:
            mean = expressions("the free start", self._task.free_start, free)
        start = [middle + error for middle, error in zip(mean, errors, strict=True)]
        if simulator.truth.plant:
            start = with_inputs(self._flown.launched(mean), errors, start)
        first = [*start, *[lift(0)] * (self.rows - len(start))]
        self.launch = Compiled(first)
        self.launch_back = _pullback(first, [free])
