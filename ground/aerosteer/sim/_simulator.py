"""A problem compiled for flight, and what one block of its trials gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aerosteer_flight import Table, _lanes

from .._errors import InputError
from .._problem.integrator import subdivide
from .._problem.model import Model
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
    signals: Array
    """At each knot, (N + 1, S, lanes), with the controls before saturation."""
    final_signals: Array
    """At each trial's end, (S, lanes)."""

    @property
    def failed(self) -> Mask:
        failed: Mask = self.outcome != COMPLETED
        return failed


class Simulator:
    """The truth for a table: it starts from the table's entry state, and covers its flights.

    `recorded` replaces the sampling of some fields, by name, with given realisations.
    """

    def __init__(
        self, model: Model, table: GuidanceTable, recorded: Mapping[str, Sampler] | None = None
    ) -> None:
        _check_match(model, table)
        problem = model.problem
        self.model, self.table = model, table
        samplers = [
            (recorded or {}).get(name) or sampler_for(name, field, self._cloud(i))
            for i, (name, field) in enumerate(model.fields.items())
        ]
        offsets = np.cumsum([0, *(sampler.size for sampler in samplers)]).tolist()
        self.dispersions = Dispersions(model, table.entry_state, samplers)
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
        self.plant = Plant(self.rates.address, self._events.address, armed_from, *_schedule(model))

    @cached_property
    def prediction(self) -> Prediction:
        return Prediction(self.model, self.table)

    def _cloud(self, field: int) -> Array:
        """Where the flights meet a field."""
        locate = self.model.locations[field]
        given = list(self.model.fields.values())[field].domain
        if locate.rows == 1 and given is not None:
            return np.array(given, dtype=float)[:, None]
        if field >= len(self.model.problem.fields):  # a parameter is the same everywhere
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
            history=np.empty((len(self.plant.times) * history, n, lanes)),
        )
        fly(self.plant, law, draws, record)

        demands = [*record.demands, record.commands[-1]]
        at_knots = zip(record.states, demands, strict=True)
        signals = np.array([self._signals(x, u, draws=draws.fields) for x, u in at_knots])
        final_signals = self._signals(record.final, record.commands[-1], draws=draws.fields)
        outcome = self._outcome_of_event[record.event]
        failures = self._failures(record.final, record.commands[-1], draws=draws.fields)
        for i, happened in enumerate(failures):
            outcome[(happened > 0) & (outcome == COMPLETED)] = _TIMED_OUT + 1 + i
        for rows in model.goals.metrics.values():
            undefined = ~np.isfinite(final_signals[rows]).all(axis=0)
            outcome[undefined & (outcome == COMPLETED)] = _DIVERGED
        outcome[~np.isfinite(record.final).all(axis=0)] = _DIVERGED
        return Flights(record, outcome, signals, final_signals)


def _schedule(model: Model) -> tuple[Array, Integers]:
    counts = model.substeps(model.max_step)
    coast = int(np.ceil((model.end_time - model.knots[-1]) / model.max_step))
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
