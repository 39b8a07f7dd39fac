"""The closed loop: a block of trials advances in step, so the model's kernels run vectorised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._problem.integrator import call, compiled, copy, evaluate, runge_kutta
from .._types import Array, Integers

FLYING = -1


class Plant(NamedTuple):
    rates: int
    """Address of the kernel for f."""
    events: int
    """Address of the kernel for the event functions."""
    signals: int
    """Address of the kernel for the signals."""
    armed_from: Array
    """The time from which each event counts."""
    times: Array
    """The ends of the integration steps."""
    knot_at: Integers
    """For each of `times`, its knot, or −1."""


class Law(NamedTuple):
    update: int
    """Address of `f(context, t, x, u)`, with the contract of `agt_update`."""
    reset: int
    """Address of `f(context)`."""
    contexts: Integers
    """One for each lane that flies; lanes beyond them are padding."""
    memory: Array
    """A row for each lane, in which the law leaves its demand before saturation."""
    demand_offset: int


class Draws(NamedTuple):
    start: Array
    """The initial states, (n, lanes)."""
    errors: Array
    """Navigation errors, (N, n, lanes)."""
    jumps: Array
    """Process noise, (N or 0, n, lanes)."""
    fields: Array
    """The numbers that define each trial's fields and parameters, (lanes, size)."""

    def take(self, lanes: Integers) -> "Draws":
        start, errors, jumps = (array.take(lanes, axis=-1) for array in self[:3])
        return Draws(start, errors, jumps, self.fields[lanes])

    @staticmethod
    def join(parts: Sequence["Draws"]) -> "Draws":
        start, errors, jumps = (np.concatenate([p[i] for p in parts], axis=-1) for i in range(3))
        return Draws(start, errors, jumps, np.vstack([part.fields for part in parts]))


class Record(NamedTuple):
    states: Array
    """(N + 1, n, lanes). Knots after a trial's end hold its final state."""
    commands: Array
    """(N, m, lanes)."""
    demands: Array
    """The commands before saturation."""
    final: Array
    """(n, lanes)."""
    end_time: Array
    event: Integers
    """The event that stopped each trial, or FLYING."""
    signals: Array
    """At each knot, with the controls before saturation; then at each trial's end, with the last
    command. (N + 2, S, lanes)."""
    history: Array
    """The state at each of the plant's times, or empty if that is not wanted."""


@compiled
def fly(plant: Plant, law: Law, draws: Draws, record: Record) -> None:
    """Fly every lane from its start to its end, and fill in `record`."""
    (n, lanes), steps, times = draws.start.shape, len(record.commands), plant.times
    x, trial, slopes = record.final, np.empty((n, lanes)), np.empty((4, n, lanes))
    u, h = np.zeros(record.commands[0].shape), np.zeros(lanes)
    margins, overshoot = np.empty((len(plant.armed_from), lanes)), np.zeros(lanes)
    copy(draws.start, x)
    for lane in range(lanes):
        record.event[lane] = FLYING if lane < len(law.contexts) else 0
        record.end_time[lane] = times[-1]
    for context in law.contexts:
        call(law.reset, (context,))

    flying = len(law.contexts)
    for s in range(len(times)):
        knot = plant.knot_at[s]
        if knot > 0 and len(draws.jumps):
            for i in range(n):
                for lane in range(lanes):
                    x[i, lane] += draws.jumps[knot - 1, i, lane] * (record.event[lane] == FLYING)
        if knot >= 0:
            copy(x, record.states[knot])
        if 0 <= knot < steps:
            _guide(law, times[s], x, draws.errors[knot], record.event, u, record.demands[knot])
            copy(u, record.commands[knot])
        if len(record.history):
            copy(x, record.history[s])
        if flying == 0 or s + 1 == len(times):
            continue

        for lane in range(lanes):
            h[lane] = times[s + 1] - times[s]
        runge_kutta(plant.rates, x, u, draws.fields, h, slopes, trial)
        if len(margins):
            evaluate(plant.events, trial, u, x, draws.fields, margins)
        for event in range(len(margins)):
            if times[s + 1] < plant.armed_from[event]:
                continue
            for lane in range(lanes):
                if not margins[event, lane] > 0 and record.event[lane] == FLYING:
                    # The lane waits before this step until all can look for their crossings.
                    record.event[lane], record.end_time[lane] = event, times[s]
                    overshoot[lane] = h[lane]
                    flying -= 1
        for i in range(n):
            for lane in range(lanes):
                x[i, lane] = trial[i, lane] if record.event[lane] == FLYING else x[i, lane]

    if flying < len(law.contexts):
        _land_on_events(plant, u, draws.fields, overshoot, record)
    for knot in range(steps + 2):
        state = record.states[knot] if knot <= steps else x
        control = record.demands[knot] if knot < steps else u
        evaluate(plant.signals, state, control, x, draws.fields, record.signals[knot])


@compiled
def _guide(
    law: Law, t: float, x: Array, errors: Array, event: Integers, u: Array, demands: Array
) -> None:
    seen, command = np.empty(len(x)), np.empty(len(u))
    for lane in range(x.shape[1]):
        if event[lane] != FLYING:
            for i in range(len(u)):
                demands[i, lane] = u[i, lane]
            continue
        for i in range(len(x)):
            seen[i] = x[i, lane] + errors[i, lane]
        call(law.update, (law.contexts[lane], t, seen.ctypes.data, command.ctypes.data))
        for i in range(len(u)):
            u[i, lane] = command[i]
            demands[i, lane] = law.memory[lane, law.demand_offset + i]


@compiled
def _land_on_events(plant: Plant, u: Array, fields: Array, span: Array, record: Record) -> None:
    """Take each stopped lane's last, partial step: the secant method, kept within the step."""
    x, (n, lanes) = record.final, record.final.shape
    trial, slopes = np.empty((n, lanes)), np.empty((4, n, lanes))
    margins = np.empty((len(plant.armed_from), lanes))
    h, last_h, last_margin = span.copy(), np.zeros(lanes), np.zeros(lanes)
    evaluate(plant.events, x, u, x, fields, margins)
    for lane in range(lanes):
        last_margin[lane] = margins[max(record.event[lane], 0), lane]
    for _ in range(4):
        runge_kutta(plant.rates, x, u, fields, h, slopes, trial)
        evaluate(plant.events, trial, u, x, fields, margins)
        for lane in range(lanes):
            event = max(record.event[lane], 0)
            margin = margins[event, lane]
            slope = (margin - last_margin[lane]) / (h[lane] - last_h[lane])
            last_h[lane], last_margin[lane] = h[lane], margin
            earliest = max(plant.armed_from[event] - record.end_time[lane], 0.0)
            if slope < 0:
                h[lane] = min(max(h[lane] - margin / slope, earliest), span[lane])
    runge_kutta(plant.rates, x, u, fields, h, slopes, trial)
    for lane in range(lanes):
        if span[lane] == 0:
            continue
        for s in range(np.searchsorted(plant.times, record.end_time[lane]) + 1, len(plant.times)):
            if plant.knot_at[s] >= 0:
                for i in range(n):
                    record.states[plant.knot_at[s], i, lane] = trial[i, lane]
            if len(record.history):
                for i in range(n):
                    record.history[s, i, lane] = trial[i, lane]
        record.end_time[lane] += h[lane]
        for i in range(n):
            x[i, lane] = trial[i, lane]
