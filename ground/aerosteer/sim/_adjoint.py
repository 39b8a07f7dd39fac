"""Exact gradients of flown signals with respect to a table, by sweeping the flight backward."""

import numpy as np

from .._problem.integrator import compiled, copy, evaluate, shift
from .._symbolic import Expr, Kernel, gradient, inputs
from .._types import Array
from ..table import GuidanceTable
from ._engine import Draws, Record
from ._simulator import Simulator


@compiled
def _sweep(
    rates: int,
    pullback: int,
    times: Array,
    history: Array,
    end_time: Array,
    u: Array,
    fields: Array,
    adjoint: Array,
) -> None:
    """Carry `adjoint`, the derivative by x and then by u, back over Runge-Kutta steps."""
    n, lanes = history[0].shape
    stages, slope, h = np.empty((4, n, lanes)), np.empty((n, lanes)), np.empty(lanes)
    weight, share, total = np.empty((n, lanes)), np.empty(adjoint.shape), np.empty(adjoint.shape)
    for s in range(len(times) - 2, -1, -1):
        for lane in range(lanes):
            h[lane] = min(max(end_time[lane] - times[s], 0.0), times[s + 1] - times[s])
        if h.max() == 0:
            continue
        copy(history[s], stages[0])
        for stage in range(1, 4):
            evaluate(rates, stages[stage - 1], u, u, fields, slope)
            shift(stages[0], slope, h, 1.0 if stage == 3 else 0.5, stages[stage])
        share.fill(0.0)
        total.fill(0.0)
        for stage in range(3, -1, -1):
            direct, onward = 1 / 6 if stage in (0, 3) else 1 / 3, 1.0 if stage == 2 else 0.5
            for i in range(n):
                for lane in range(lanes):
                    weight[i, lane] = h[lane] * (
                        direct * adjoint[i, lane] + onward * share[i, lane]
                    )
            evaluate(pullback, stages[stage], u, weight, fields, share)
            for i in range(len(share)):
                for lane in range(lanes):
                    total[i, lane] += share[i, lane]
        for i in range(len(share)):
            for lane in range(lanes):
                adjoint[i, lane] += total[i, lane]


class Adjoint:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        model, equations = simulator.model, simulator.equations

        def pullback(values: list[Expr]) -> Kernel:
            weights = inputs("extra", len(values))
            return Kernel(gradient(values, [*equations.x, *equations.u], weights))

        self._rates = pullback(equations.trace("the dynamics", model.problem.dynamics))
        self._events = pullback(
            [equations.trace("an event", e.of)[0] for e in model.problem.events]
        )
        self._signals = pullback(model.goals.signals(equations))

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def __call__(
        self, table: GuidanceTable, draws: Draws, record: Record, weights: Array
    ) -> tuple[Array, Array]:
        """The gradient of Σ weights × signals by v and by K, for a record that has a history."""
        plant, (steps, m, lanes), n = (
            self._simulator.plant,
            record.commands.shape,
            len(record.final),
        )
        starts = np.r_[np.flatnonzero(plant.knot_at >= 0), len(plant.times) - 1]
        reached = table.times[:, None] <= record.end_time
        controls = [*record.demands, record.commands[-1], record.commands[-1]]
        own = [
            self._signal_slopes(x, u, w, draws)
            for x, u, w in zip([*record.states, record.final], controls, weights, strict=True)
        ]
        # Knots after a trial's end hold its final state.
        adjoint = own[-1] + sum(own[k] * ~reached[k] for k in range(steps + 1))
        self._follow_events(adjoint, record, draws)

        by_demand, by_sample = np.zeros((steps, m, lanes)), np.zeros((steps, n, lanes))
        gains = table.gains.reshape(steps, m, -1)
        for k in reversed(range(steps + 1)):
            span, u = slice(starts[k], starts[k + 1] + 1), record.commands[min(k, steps - 1)]
            flight = plant.times[span], record.history[span], record.end_time, u, draws.fields
            _sweep(plant.rates, self._rates.address, *flight, adjoint)
            if k == steps:
                adjoint += own[k] * reached[k]
                continue
            free = record.demands[k] == record.commands[k]
            by_demand[k] = (adjoint[n:] * free + own[k][n:]) * reached[k]
            adjoint[n:] *= ~reached[k]
            by_sample += (gains[k].T @ by_demand[k]).reshape(by_sample.shape)
            adjoint[:n] += (own[k][:n] + by_sample[k]) * reached[k]

        seen = record.states[:-1] + draws.errors - table.nominal_states[:-1, :, None]
        usable = np.isfinite(by_demand).all(axis=(0, 1)) & np.isfinite(seen).all(axis=(0, 1))
        by_demand, seen = by_demand[..., usable], seen[..., usable]
        by_gain = by_demand.reshape(steps * m, -1) @ seen.reshape(steps * n, -1).T
        return by_demand.sum(axis=2), by_gain

    def _signal_slopes(self, x: Array, u: Array, weights: Array, draws: Draws) -> Array:
        if not weights.any():
            return np.zeros((len(x) + len(u), x.shape[1]))
        return self._signals(x, u, weights, draws.fields)

    def _follow_events(self, adjoint: Array, record: Record, draws: Draws) -> None:
        """A trial that ends on an event ends earlier or later when it is disturbed."""
        plant, x, u = self._simulator.plant, record.final, record.commands[-1]
        which = (np.arange(len(plant.armed_from))[:, None] == record.event).astype(float)
        crossed = (which * (record.end_time > plant.armed_from[:, None])).any(axis=0)
        crossed &= ~np.isin(record.end_time, plant.times)  # a jump at a knot has a fixed time
        if crossed.any():
            normal = self._events(x, u, which, draws.fields)
            rates = self._simulator.rates(x, u, draws=draws.fields)
            ratio = np.sum(adjoint[: len(x)] * rates, 0) / np.sum(normal[: len(x)] * rates, 0)
            adjoint[:, crossed] -= (ratio * normal)[:, crossed]
