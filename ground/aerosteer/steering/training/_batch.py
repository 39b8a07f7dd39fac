"""Flying a batch of trials under a law, and taking each trial's gradient."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...numerics import Array, Integers, Mask
from ...problem import AT_END
from ...sim.internal import Simulator
from ._kernels import Kernels
from ._law import Adjoints, Rows, Scratch, Singles, Tape
from ._loop import (
    GROUP,
    NO_EVENT,
    Buffers,
    Flown,
    Gradients,
    Inputs,
    Seeds,
    add_moments,
    fly_group,
    sweep_group,
)


@dataclass(frozen=True, eq=False)
class Ending:
    """How a batch's trials went. The last axis of each array is the trial."""

    signals: Array
    """As a simulation has them, (N + 2, signals, trials); or, if no aim reads them at the knots,
    only those at the end, (1, signals, trials)."""
    price: Array
    failed: Mask
    hit_a_failing_event: Mask


@dataclass(frozen=True, eq=False)
class TrialGradients:
    """The derivatives of each trial's loss. The first axis of each array is the trial."""

    law: Singles
    """By `Rows.weights` and then `Rows.mixers`, flat."""
    free_start: Array
    size: Array
    """The norm of the derivatives by all of its outputs, each times the output's scale."""


class Batch:
    """Working space for `trials` trials, a multiple of GROUP, under laws shaped as `rows`."""

    def __init__(
        self, simulator: Simulator, kernels: Kernels, rows: Rows, trials: int, pool: Executor
    ) -> None:
        self._simulator = simulator
        self._kernels = kernels
        self._schedule = schedule = kernels.equations.schedule
        self._pool = pool
        self._trials = np.arange(trials)
        goals = simulator.goals
        self._reads_knots = bool(goals.squares) or not all(b.at_end for b in goals.bounds)
        self._knot_steps = np.flatnonzero(schedule.knot_at >= 0).tolist()
        self._fails = np.array([*(e.fails for e in simulator.equations.events), False])

        n = rows.centres.shape[1]
        m = len(rows.first_outputs)
        calls = schedule.calls
        remembered = (rows.history + 1) * n if rows.history else 0
        tape = Tape(
            stamps=np.zeros((trials, calls)),
            measured=np.zeros((trials, calls, n)),
            progress=np.zeros((trials, calls)),
            step=np.zeros((trials, calls), np.int64),
            past=np.zeros((trials, calls, remembered), np.float32),
            outputs=np.zeros((trials, calls, m)),
            samples=np.zeros((trials, rows.history + len(rows.knots), n), np.float32),
            start_time=np.zeros(trials),
        )
        self.flown = Flown(
            states=np.zeros((trials // GROUP, len(schedule.times), kernels.rows, GROUP)),
            last=np.zeros(trials, np.int64),
            event=np.zeros(trials, np.int64),
            tape=tape,
        )
        self._gradients = Gradients(
            law=np.zeros(trials * (rows.weights.size + rows.mixers.size), np.float32),
            start=np.zeros((kernels.rows, trials)),
            size=np.zeros((m, trials)),
        )
        self._buffers = [self._new_buffers(rows) for _ in range(trials // GROUP)]

    def _new_buffers(self, rows: Rows) -> Buffers:
        tape = self.flown.tape
        calls, n = tape.measured.shape[1:]
        m = tape.outputs.shape[2]
        z = np.zeros(rows.width, np.float32)
        z[rows.size] = 1
        return Buffers(
            given=np.zeros((2 + m + len(self._simulator.dispersions.erring), GROUP)),
            measured=np.zeros((n, GROUP)),
            adjoint=np.zeros((self._kernels.rows, GROUP)),
            pulled=np.zeros((self._kernels.rows + m, GROUP)),
            scratch=Scratch(
                z, np.zeros_like(z), np.zeros_like(rows.floors), np.zeros_like(rows.floors)
            ),
            by=Adjoints(
                outputs=np.zeros((GROUP, calls, m)),
                measured=np.zeros((GROUP, calls, n)),
                progress=np.zeros((GROUP, calls)),
                samples=np.zeros((GROUP, *tape.samples.shape[1:])),
                start_time=np.zeros(GROUP),
            ),
        )

    def _for_each_group(self, work: Callable[[int], None]) -> None:
        list(self._pool.map(work, range(len(self._buffers))))

    def _states(self, steps: Integers | int) -> Array:
        """Each trial's state at its own, or at the same, time of the schedule, (rows, trials)."""
        return self.flown.states[self._trials // GROUP, steps, :, self._trials % GROUP].T

    def fly(self, rows: Rows, free_start: float, start_errors: Array, inputs: Inputs) -> Ending:
        """`start_errors` are those of the problem's initial state, (n, trials)."""
        kernels = self._kernels
        self._rows = rows
        self._inputs = inputs
        self._launched = start_errors, np.full((1, len(self._trials)), free_start)
        first = kernels.launch(*self._launched, draws=inputs.fields)
        self.flown.states[:, 0] = first.reshape(len(first), -1, GROUP).swapaxes(0, 1)

        def fly(group: int) -> None:
            fly_group(kernels.equations, rows, inputs, self.flown, self._buffers[group], group)

        self._for_each_group(fly)
        return self._ending()

    def _ending(self) -> Ending:
        kernels = self._kernels
        flown = self.flown
        self._before = self._states(flown.last)
        self._after = self._states(flown.last + 1)
        self._share, self._share_slopes = self._share_of_last_step()
        self._end = self._before + self._share * (self._after - self._before)
        ending = kernels.ending(self._end, draws=self._inputs.fields)
        count = len(self._simulator.goals.signal_names)
        signals = ending[None, :count]
        if self._reads_knots:
            at_knots = [
                kernels.at_knot(*self._at_knot(s), draws=self._inputs.fields)
                for s in self._knot_steps
            ]
            signals = np.concatenate([at_knots, signals])

        hit = self._fails[flown.event]
        failed = hit | (ending[count:-1] > 0).any(axis=0) | ~np.isfinite(self._end).all(axis=0)
        if self._simulator.truth.problem.time_limit is not None:
            failed |= flown.event == NO_EVENT
        return Ending(signals, ending[-1], failed, hit)

    def _share_of_last_step(self) -> tuple[Array, tuple[Array, Array]]:
        """How much of it each trial flew, and the slopes of that by the margin before and after."""
        event = self.flown.event
        row = np.r_[self._kernels.margin_rows, 0][event]
        before = self._before[row, self._trials]
        after = self._after[row, self._trials]
        is_crossed = (event != NO_EVENT) & (before > 0) & (after <= 0)
        drop = np.where(is_crossed, before - after, np.inf)
        share = np.where(is_crossed, before / drop, 1.0)
        return share, (
            np.where(is_crossed, -after / drop**2, 0),
            np.where(is_crossed, before / drop**2, 0),
        )

    def _latest_calls(self, s: int) -> Integers:
        """Each trial's last call up to the schedule's time `s`, or up to its own end."""
        calls = np.maximum.accumulate(self._schedule.cycle_at).clip(0, self._schedule.calls - 1)
        return calls[np.minimum(s, self.flown.last)]

    def _at_knot(self, s: int) -> tuple[Array, Array]:
        """The x and the u of `Kernels.at_knot`. A trial that has ended keeps its last."""
        flown = self.flown
        outputs = flown.tape.outputs[self._trials, self._latest_calls(s)].T
        state = np.where(s <= flown.last, self._states(s), self._end)
        return state, np.vstack([np.zeros((2, len(self._trials))), outputs])

    def _seeds(self, by_signal: Array, by_price: Array, escaping: Mask) -> tuple[Seeds, Array]:
        """Also the slopes by each trial's last outputs, (m, trials), at the knots after its end."""
        kernels = self._kernels
        fields = self._inputs.fields
        weights = np.zeros((kernels.ending.rows, len(self._trials)))
        weights[: by_signal.shape[1]] = by_signal[AT_END]
        weights[-1] = by_price
        by_end = np.array(kernels.ending_back(self._end, extra=weights, draws=fields))

        at_knots = np.zeros((0, kernels.at_knot_back.rows, len(self._trials)))
        by_last_outputs = np.zeros_like(self._gradients.size)
        if self._reads_knots:
            pairs = zip(self._knot_steps, by_signal, strict=False)
            at_knots = np.array(
                [kernels.at_knot_back(*self._at_knot(s), w, fields) for s, w in pairs]
            )
            is_late = np.array(self._knot_steps)[:, None] > self.flown.last
            late = np.sum(at_knots * is_late[:, None], axis=0)
            by_end += late[: kernels.rows]
            by_last_outputs += late[kernels.rows :] * ~escaping

        after = self._share * by_end
        before = by_end - after
        by_share = np.sum(by_end * (self._after - self._before), axis=0)
        row = np.r_[kernels.margin_rows, 0][self.flown.event]
        slope_before, slope_after = self._share_slopes
        before[row, self._trials] += by_share * slope_before
        after[row, self._trials] += by_share * slope_after

        before[:, escaping] = 0
        after[:, escaping] = 0
        after[row[escaping], self._trials[escaping]] = -1
        at_knots[:, :, escaping] = 0
        seeds = Seeds(
            np.ascontiguousarray(after),
            np.ascontiguousarray(before),
            np.ascontiguousarray(at_knots),
        )
        return seeds, by_last_outputs

    def gradients(
        self, by_signal: Array, by_price: Array, escaping: Mask, output_scales: Array
    ) -> TrialGradients:
        """For the trials last flown, given the slopes of their losses by what `Ending` has.

        The loss of a trial in `escaping` is instead how far it is past the event that ended it.
        """
        kernels = self._kernels
        seeds, by_last_outputs = self._seeds(by_signal, by_price, escaping)
        last_calls = self._latest_calls(len(self._schedule.times))
        gradients = self._gradients
        gradients.size.fill(0)
        by_group = gradients.law.reshape(len(self._buffers), -1)

        def sweep(group: int) -> None:
            buffers = self._buffers[group]
            for array in (*buffers.by, by_group[group]):
                array.fill(0)
            own = slice(group * GROUP, (group + 1) * GROUP)
            buffers.by.outputs[np.arange(GROUP), last_calls[own]] = by_last_outputs[:, own].T
            rows = self._rows
            sweep_group(
                kernels.equations, rows, self._inputs, self.flown, seeds, gradients, buffers, group
            )

        self._for_each_group(sweep)
        (by_start,) = kernels.launch_back(*self._launched, gradients.start, self._inputs.fields)
        return TrialGradients(
            law=gradients.law.reshape(len(self._trials), -1),
            free_start=by_start,
            size=np.sqrt(output_scales**2 @ gradients.size),
        )

    def calls_made(self) -> Integers:
        """How many times each of the trials last flown called the law."""
        return np.searchsorted(self._schedule.call_steps, self.flown.last, side="right")

    def moments(self, wanted: Mask) -> Array:
        """Σ z zᵀ for each row over some of the trials last flown, (N, size, size), where z ends
        with its 1."""
        rows = self._rows
        size = rows.size + 1
        moments = np.zeros((len(rows.knots) - 1, size, size))
        add_moments(
            rows, self.flown.tape, self.calls_made() * wanted, self._buffers[0].scratch.z, moments
        )
        return moments
