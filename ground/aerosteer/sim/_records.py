"""What goes into the compiled closed loop for a block of trials, and what comes out.

A *lane* is one trial's column in these arrays. n and m count the problem's states and controls,
and N its steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array, Integers
from ._schedule import Schedule

FLYING = -1
"""In place of an event's index, for a trial that no event has stopped."""

SPAN = -1
"""The row of u after the commands. It holds the length of the step or the guidance cycle that is
being worked out."""


class Loop(NamedTuple):
    """The truth's compiled functions of (x, u), by address, and when they run."""

    step: int
    """The state after one integration step, and then whether that step blew up."""
    events: int
    """The margin of each event."""
    signals: int
    sense: int
    """The true value of each channel or, with a front end, its inputs."""
    senses_errors: bool
    """Whether `sense` takes the call's errors as its extra input. If not, they are added after."""
    respond: int
    """The state after the controller has acted; 0 if there is no controller."""
    armed_from: Array
    """The time from which each event counts."""
    schedule: Schedule


class Draws(NamedTuple):
    """The random inputs of some trials."""

    start: Array
    """The problem's initial state, (n, lanes)."""
    errors: Array
    """In each call of the law, of the channels up to the last that has any, (calls, -, lanes)."""
    clock: Array
    """The error of the time stamp in each call, (calls or 0, lanes)."""
    jumps: Array
    """Process noise, (N or 0, n, lanes)."""
    held_switches: Array
    """To fly in place of the law's own, (calls or 0, switches, lanes)."""
    held_states: Array
    """The first values of the states that are held with those, (states or 0, lanes)."""
    fields: Array
    """The numbers that define each trial's fields and parameters, (lanes, size)."""

    def take(self, lanes: Integers) -> "Draws":
        """Some of these trials."""
        *by_column, fields = self
        return Draws._make([*(array.take(lanes, axis=-1) for array in by_column), fields[lanes]])

    @staticmethod
    def join(parts: Sequence["Draws"]) -> "Draws":
        """The trials of all the parts, in order."""
        *by_column, fields = zip(*parts, strict=True)
        joined = [np.concatenate(arrays, axis=-1) for arrays in by_column]
        return Draws._make([*joined, np.concatenate(fields)])


class Record(NamedTuple):
    """What happened in each lane."""

    x: Array
    """The flown state: the initial one going in, and the final one coming out."""
    u: Array
    """The commands in force, and then the row SPAN."""
    sensed: Array
    """The channels, as the law last got them."""
    states: Array
    """The flown state at each knot. Knots after a trial's end hold its final state."""
    samples: Array
    """What the table read at the knots, (N, q, lanes)."""
    commands: Array
    """The controls at the knots, (N, m, lanes)."""
    demands: Array
    """The same before saturation, and then the switches, (N, commands, lanes)."""
    issued: Array
    """The commands from each call of the law, (calls, commands, lanes)."""
    end_time: Array
    event: Integers
    """The index of the event that stopped each trial, or FLYING."""
    signals: Array
    """At each knot, with the controls before saturation; then at each trial's end, with the last
    commands. (N + 2, signals, lanes)."""
    history: Array
    """The state at each of the schedule's times, before the controller acts. It is empty unless
    it was asked for."""
    u_history: Array


def held_until(record: Record, knot: int) -> Array:
    """The controls that were in force until a knot, laid out as `record.u`; 0 at the first."""
    u = np.zeros_like(record.u)
    if knot > 0:
        u[: record.commands.shape[1]] = record.commands[knot - 1]
    return u
