"""Is the integration step short enough? A few trials are flown again at a shorter one."""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics import Array, Mask
from ._dispersions import Stream
from ._laws import Runtime
from ._simulator import DIVERGED, Simulator
from ._tally import Tallier, Tally
from ._trajectories import draws_of

_CHECKED = 16  # of the first trials, and as many of the worst
_SHORTER = 4  # the shorter step is this many times shorter
_TAIL_SHARE = 0.25  # of their lead over the median trial, by which the worst trials may move
_OBJECTIVE = 0  # its row among the metrics


def step_warning(
    simulator: Simulator, runtime: Callable[[int], Runtime], seed: int, stream: Stream, tally: Tally
) -> str | None:
    """A sentence if the figures in `tally` depend on the integration step; None if they do not.

    One trial may move a long way for a small cause, as when a bank reversal slips to the next
    guidance call, and the worst trials are often such ones. So the step is blamed only if most of
    the first trials move, if the worst move as a group, or if it made a trial diverge.
    """
    tallier = Tallier(simulator)

    def fly(flown_on: Simulator, indices: Sequence[int]) -> Tally:
        draws = draws_of(simulator, seed, indices, stream)
        return tallier(flown_on.fly(runtime(len(indices)), draws), len(indices))

    if len(tally.outcome) < _CHECKED:  # too few to tell the spread that a change is judged by
        tally = fly(simulator, range(_CHECKED))
    objective = tally.values[_OBJECTIVE]
    worst = np.sort(np.argpartition(-objective, _CHECKED - 1)[:_CHECKED])
    indices = [*range(_CHECKED), *worst.tolist()]
    first_lanes = slice(None, _CHECKED)
    worst_lanes = slice(_CHECKED, None)

    given = fly(simulator, indices)
    shorter = fly(simulator.with_shorter_step(_SHORTER), indices)
    moved = given.outcome != shorter.outcome
    for metric, values in enumerate(tally.values):
        if tallier.metrics[metric] not in simulator.truth.details:
            moved |= _differ(given.values[metric], shorter.values[metric], _tolerance(values))
    diverged_by_step = (given.outcome == DIVERGED) & (shorter.outcome != DIVERGED)
    most_moved = moved[first_lanes].mean() > 0.5
    tail_moved = _tail_moved(
        objective, given.values[_OBJECTIVE, worst_lanes], shorter.values[_OBJECTIVE, worst_lanes]
    )
    if not (diverged_by_step.any() or most_moved or tail_moved):
        return None
    moved_trials = set(np.compress(moved, indices))  # a trial may be both first and worst
    return (
        f"The integration step of {simulator.model.max_step:g} is too long: "
        f"{len(moved_trials)} of {len(set(indices))} trials end differently at "
        f"1/{_SHORTER} of it. Shorten simulation.step_s, or a Problem's max_step."
    )


def _tail_moved(objective: Array, given: Array, shorter: Array) -> bool:
    """Whether the median of the worst trials moves by much of its lead over that of all trials.

    `objective` is for all trials. `given` and `shorter` are for the worst, at the two steps.
    """
    usual = _middle(objective)
    before = _middle(given)
    after = _middle(shorter)
    if not np.isfinite([before, after]).all():
        return before != after
    allowed = max(_TAIL_SHARE * (before - usual), _tolerance(objective))
    return abs(after - before) > allowed


def _middle(values: Array) -> float:
    """The median, or for an even count the higher of the two middle values."""
    return float(np.sort(values)[len(values) // 2])


def _tolerance(values: Array) -> float:
    """A change in a metric that no reader would act on: small beside its spread or its size."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0
    low, median, high = np.quantile(finite, [0.1, 0.5, 0.9])
    return float(max(0.1 * (high - low), 1e-3 * abs(median), 1e-12))


@np.errstate(invalid="ignore")  # two failed trials are both infinite, and do not differ
def _differ(first: Array, second: Array, tolerance: float) -> Mask:
    return np.abs(first - second) > tolerance
