"""A problem compiled for flight, and what one block of its trials gives."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aerosteer_flight import Table, _lanes

from .._errors import InputError
from .._problem.integrator import subdivide
from .._problem.model import Model
from .._problem.problem import Problem
from .._symbolic import Kernel
from .._types import Array, Integers, Mask
from ..fields._samplers import Sampler, sampler_for
from ..table import GuidanceTable
from ._dispersions import Dispersions
from ._engine import FLYING, Draws, Law, Plant, Record, fly
from ._prediction import Prediction

COMPLETED = 0
_DIVERGED, _TIMED_OUT = 1, 2


class TableLaw:
    """The C flight runtime flying a table's bytes, with a guidance state for each lane."""

    def __init__(self, table: Table, lanes: int) -> None:
        self._lanes = own = _lanes.Lanes(table, lanes)
        memory = np.frombuffer(own.workspace).reshape(lanes, -1)
        contexts = np.arange(own.states.start, own.states.stop, own.states.step)
        self.law = Law(_lanes.UPDATE, _lanes.RESET, contexts, memory, own.demand_offset)


@dataclass(frozen=True, eq=False)
class Flights:
    """A block of flown trials. The last axis of every array is the lane."""

    record: Record
    outcome: Integers
    """An index into `Simulator.outcomes`."""

    @property
    def signals(self) -> Array:
        return self.record.signals[:-1]

    @property
    def final_signals(self) -> Array:
        return self.record.signals[-1]

    @property
    def failed(self) -> Mask:
        failed: Mask = self.outcome != COMPLETED
        return failed


@dataclass(frozen=True, eq=False)
class Truth:
    """The world that a table is flown in."""

    problem: Problem
    entry: Array | None = None
    """The mean initial state, if it is not the table's."""
    recorded: Mapping[str, Sampler] = field(default_factory=dict)
    """Given realisations of some fields, by name, in place of sampling them."""
    lost_knots: Sequence[int] = ()
    """Where guidance gets no sample."""


class Simulator:
    """A truth, compiled. Its fields are sampled wherever this table's flights may go."""

    def __init__(self, truth: Truth, table: GuidanceTable) -> None:
        problem, model = truth.problem, truth.problem._model
        _check_match(model, table)
        self.model, self.table = model, table
        self._entry = table.entry_state if truth.entry is None else truth.entry
        samplers = [
            truth.recorded.get(name) or sampler_for(name, random, self._cloud(i))
            for i, (name, random) in enumerate(model.fields.items())
        ]
        offsets = np.cumsum([0, *(sampler.size for sampler in samplers)]).tolist()
        self.dispersions = Dispersions(model, self._entry, samplers, truth.lost_knots)
        self.equations = equations = model.equations(lambda i, z: samplers[i].value(z, offsets[i]))
        self.rates = Kernel(equations.trace("the dynamics", problem.dynamics))
        self._events = Kernel(
            [equations.trace(f"event {e.name!r}", e.of, 1)[0] for e in problem.events]
        )
        self._failures = Kernel(
            [equations.trace(f"failure {k!r}", f, 1)[0] for k, f in problem.failures.items()]
        )
        self._signals = Kernel(model.goals.signals(equations))

        self.outcomes = ["completed", "diverged", "timed out", *problem.failures]
        self.outcomes += [event.name for event in problem.events if event.fails]
        stops = [self.outcomes.index(e.name) if e.fails else COMPLETED for e in problem.events]
        unstopped = COMPLETED if problem.time_limit is None else _TIMED_OUT
        self._outcome_of_event = np.array([*stops, unstopped])  # FLYING indexes the last
        armed_from = np.array([event.after for event in problem.events], dtype=float)
        kernels = self.rates.address, self._events.address, self._signals.address
        self.plant = Plant(*kernels, armed_from, *_schedule(model, model.max_step))

    def with_step(self, step: float) -> "Simulator":
        """The same truth and the same draws, under another integration step."""
        other, (times, knot_at) = copy(self), _schedule(self.model, step)
        other.plant = self.plant._replace(times=times, knot_at=knot_at)
        return other

    @cached_property
    def prediction(self) -> Prediction:
        return Prediction(self.model, self.table, self._entry)

    def _cloud(self, index: int) -> Array:
        """Where the flights meet a field."""
        locate = self.model.locations[index]
        given = list(self.model.fields.values())[index].domain
        if locate.rows == 1 and given is not None:
            return np.array(given, dtype=float)[:, None]
        if index >= len(self.model.problem.fields):  # a parameter is the same everywhere
            return np.zeros((1, 1))
        points = locate(self.prediction.cloud()).T
        return np.array(points[np.isfinite(points).all(axis=1)])

    def fly(self, law: Law, draws: Draws, history: bool = False) -> Flights:
        model, (n, lanes) = self.model, draws.start.shape
        record = Record(
            states=np.empty((model.steps + 1, n, lanes)),
            commands=np.empty((model.steps, model.m, lanes)),
            demands=np.empty((model.steps, model.m, lanes)),
            final=np.empty((n, lanes)),
            end_time=np.empty(lanes),
            event=np.full(lanes, FLYING),
            signals=np.empty((model.steps + 2, self._signals.rows, lanes)),
            history=np.empty((len(self.plant.times) * history, n, lanes)),
        )
        fly(self.plant, law, draws, record)

        outcome = self._outcome_of_event[record.event]
        failures = self._failures(record.final, record.commands[-1], draws=draws.fields)
        for i, happened in enumerate(failures):
            outcome[(happened > 0) & (outcome == COMPLETED)] = _TIMED_OUT + 1 + i
        for rows in model.goals.metrics.values():
            undefined = ~np.isfinite(record.signals[-1, rows]).all(axis=0)
            outcome[undefined & (outcome == COMPLETED)] = _DIVERGED
        outcome[~np.isfinite(record.final).all(axis=0)] = _DIVERGED
        return Flights(record, outcome)


def _schedule(model: Model, step: float) -> tuple[Array, Integers]:
    counts = model.substeps(step)
    coast = int(np.ceil((model.end_time - model.knots[-1]) / step))
    times = np.r_[
        subdivide(model.knots, counts), np.linspace(model.knots[-1], model.end_time, coast + 1)[1:]
    ]
    knot_at = np.full(len(times), -1)
    knot_at[np.r_[0, np.cumsum(counts)]] = np.arange(model.steps + 1)
    return times, knot_at


def _check_match(model: Model, table: GuidanceTable) -> None:
    problem = model.problem
    for what, theirs, ours in (
        ("states", table.states, problem.states),
        ("controls", table.controls, problem.controls),
    ):
        if list(theirs.items()) != list(ours.items()):
            raise InputError(
                f"the table's {what} are {dict(theirs)}, but {problem.name!r} has {dict(ours)}"
            )
    if not np.array_equal(table.times, model.knots):
        raise InputError(
            f"the table's {len(table.times)} knots differ from the {len(model.knots)} of "
            f"{problem.name!r}; fly it with the knots that it was designed for"
        )
