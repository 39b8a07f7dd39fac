"""The whole of a training: a race between starts, a coarse stage, and one at the true rate."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common import Progress
from ...numerics import Array, default_threads, serial_blas
from ...sim.internal import Simulator
from ...table import GuidanceTable
from .._solution import Trained
from ._checkpoint import Checkpoint
from ._commission import known_calls, with_nominal_flight, with_ranges
from ._options import Training
from ._task import TrainingTask
from ._trainer import Learner, Trainer

REVISION = 1
"""Add 1 with any change after which a saved state would be trained on differently."""

_RATE = 0.015  # the largest, as a share of each output's scale
_LAST_RATE = 0.01  # over the largest
_FIRST_SPREAD = 0.4  # of the errors, which then grow to their full size
_CHECKS = 16  # batches, on which the constraints are judged at the end
_MOST_MENDINGS = 3
_MENDING_SHARE = 10  # each takes this many times fewer steps than training did
_MENDING_RATE = 0.3 * _RATE  # at the start of each
_RANGE_BATCHES = 24
_HISTORY_POINTS = 40


@dataclass(frozen=True)
class _Milestones:
    """In steps."""

    warm: int
    """The rate has risen to its largest."""
    grown: int
    """The errors have their full size, and the hinges begin."""
    raced: int
    """Only the best start goes on."""
    fine: int
    """The batches double, and guidance runs at its true rate."""
    end: int

    @classmethod
    def of(cls, steps: int) -> "_Milestones":
        raced = min(steps // 4, 200)
        return cls(max(raced // 10, 1), max(raced // 3, 1), raced, 3 * steps // 4, steps)

    def rate(self, step: int) -> float:
        left = 1 - (step + 1) / self.end
        return _RATE * min((step + 1) / self.warm, 1) * (_LAST_RATE + (1 - _LAST_RATE) * left)

    def spread(self, step: int) -> float:
        return _FIRST_SPREAD ** max(1 - step / self.grown, 0)


def train(
    task: TrainingTask, options: Training, progress: Progress | None = None
) -> tuple[GuidanceTable, Trained]:
    """The trained table, ready for flight, and an account of its training."""
    with serial_blas(), ThreadPoolExecutor(default_threads()) as pool:
        return _Course(task, options, pool, progress).run()


class _Course:
    def __init__(
        self, task: TrainingTask, options: Training, pool: Executor, progress: Progress | None
    ) -> None:
        self._task = task
        self._options = options
        self._pool = pool
        self._progress = progress
        self._milestones = _Milestones.of(options.steps)
        self._simulator = Simulator(task.truth, task.table)
        effort = replace(options, checkpoint=None)
        identity = bytes(task.table) + repr((REVISION, effort, task.identity)).encode()
        self._checkpoint = Checkpoint(options.checkpoint, identity)
        self._racing_steps = (len(task.starts) - 1) * self._milestones.raced
        self._costs = np.zeros((options.steps, options.trials))
        """Of the first trials of each step; NaN for those that were not ordinary ones."""

    def _trainer(self, is_fine: bool) -> Trainer:
        options = self._options
        return Trainer(
            self._task,
            self._simulator,
            trials=2 * options.trials if is_fine else options.trials,
            coarseness=1 if is_fine else self._task.coarseness,
            seed=2 * options.seed + is_fine,
            pool=self._pool,
        )

    def _take_step(self, trainer: Trainer, learner: Learner, step: int, done: int) -> Array:
        """The cost of each trial. `done` counts the steps of every start so far."""
        milestones = self._milestones
        own_step = step - milestones.fine if step >= milestones.fine else step
        costs = trainer.step(learner, own_step, milestones.rate(step), milestones.spread(step))
        if step == milestones.grown:
            learner.descent.scatter_hinges(np.random.default_rng(self._options.seed))
        ordinary = costs[trainer.mixture.ordinary]
        self._costs[step] = np.nan
        self._costs[step, : len(ordinary)] = ordinary
        if self._progress:
            self._progress(done + 1, self._racing_steps + milestones.end)
        return costs

    def _race(self, trainer: Trainer) -> Learner:
        """Train each start for a while, on the same new trials, and give the best."""
        raced = self._milestones.raced
        finishers = []
        for number, start in enumerate(self._task.starts):
            learner = Learner(self._task, self._simulator, start)
            trainer.prepare(learner, _FIRST_SPREAD)
            for step in range(raced):
                self._take_step(trainer, learner, step, number * raced + step)
            lately = self._costs[3 * raced // 4 : raced]
            score = np.nanquantile(lately, 0.9, method="lower")
            finishers.append((score, number, learner, self._costs[:raced].copy()))
        _, _, best, self._costs[:raced] = min(finishers, key=lambda each: each[:2])
        return best

    def _state(self, trainer: Trainer, learner: Learner) -> dict[str, NDArray[Any]]:
        hard = {f"hard.{kind}": rows for kind, rows in trainer.mixture.hard.items()}
        return {**learner.arrays(), **hard, "costs": self._costs}

    def _begin(self) -> tuple[Trainer, Learner, int | None]:
        """Where the checkpoint left off, with its step; or else after the race, with None."""
        saved = self._checkpoint.load()
        if saved is None:
            trainer = self._trainer(is_fine=False)
            return trainer, self._race(trainer), None
        step = int(saved["step"])
        trainer = self._trainer(is_fine=step > self._milestones.fine)
        learner = Learner(self._task, self._simulator, self._task.starts[0])
        for name, array in self._state(trainer, learner).items():
            array[...] = saved[name]
        return trainer, learner, step

    def run(self) -> tuple[GuidanceTable, Trained]:
        milestones = self._milestones
        trainer, learner, resumed_at = self._begin()
        for step in range(resumed_at or milestones.raced, milestones.end):
            if self._checkpoint.is_due:
                self._checkpoint.save({**self._state(trainer, learner), "step": np.array(step)})
            if step == milestones.fine:
                trainer = self._trainer(is_fine=True)
            self._take_step(trainer, learner, step, self._racing_steps + step)

        self._mend_constraints(trainer, learner)
        table = self._commissioned(trainer, learner)
        self._checkpoint.remove()
        return table, self._account(resumed_at)

    def _mend_constraints(self, trainer: Trainer, learner: Learner) -> None:
        """Prices move slowly, so the last steps can drift past a limit. If so, train on."""
        milestones = self._milestones
        steps = max(milestones.end // _MENDING_SHARE, 1)
        first = milestones.end - milestones.fine
        for _ in range(_MOST_MENDINGS if self._simulator.goals.bounds else 0):
            signals = trainer.ordinary_signals(learner.weights, range(first, first + _CHECKS))
            if not learner.loss.raise_prices_if_broken(signals):
                return
            first += _CHECKS
            for step in range(steps):
                rate = _MENDING_RATE * (1 - step / steps)
                trainer.step(learner, first + step, rate, spread=1)
            first += steps

    def _commissioned(self, trainer: Trainer, learner: Learner) -> GuidanceTable:
        task = self._task
        weights = learner.weights
        table = weights.into(task.table)
        assert table.plan
        if task.free_start:
            entry = np.array(task.free_start(float(weights.free_start[0])), dtype=float)
            table = replace(table, plan=replace(table.plan, entry_state=entry))
        first = self._milestones.end - self._milestones.fine
        tapes = (trainer.taped(weights, first + number) for number in range(_RANGE_BATCHES))
        table = with_ranges(table, tapes)
        tape, _ = trainer.taped(weights, first + _RANGE_BATCHES)
        at_entry = tape.measured[trainer.mixture.ordinary, 0].mean(axis=0)
        simulator = Simulator(task.truth, replace(table, entry_state=at_entry))
        return replace(with_nominal_flight(simulator), test_calls=known_calls(simulator))

    def _account(self, resumed_at: int | None) -> Trained:
        steps = self._milestones.end
        spans = np.array_split(np.arange(steps), min(_HISTORY_POINTS, steps))
        quantiles = [
            np.nanquantile(self._costs[span], [0.5, 0.95], method="lower") for span in spans
        ]
        medians, bad = np.transpose(quantiles)
        return Trained(
            steps=steps,
            at_steps=tuple(int(span[-1]) + 1 for span in spans),
            median_costs=tuple(medians.tolist()),
            bad_costs=tuple(bad.tolist()),
            resumed_at=resumed_at,
        )
