"""Training a progress law on the whole closed loop, one batch at a time."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...numerics import Array
from ...sim.internal import Simulator, make_schedule
from ._batch import Batch, Ending, TrialGradients
from ._descent import Descent
from ._kernels import Kernels
from ._loss import Loss, Losses
from ._mixture import Kind, Mixture
from ._options import Training
from ._task import TrainingTask
from ._trials import Trials
from ._weights import Weights

_RATE = 0.01  # the largest, as a share of each output's scale
_LAST_RATE = 0.02  # over the largest
_WARM_UP = 0.02  # of the steps, in which the rate rises
_GROWTH = 0.15  # of the steps, in which the errors grow to their full size
_FIRST_SPREAD = 0.4
_RENEWAL_STEPS = 20
_CLIP = 3.0  # no trial's gradient counts for more than this many times the usual
_WIDENING = 1.3

_KINDS = (
    Kind(share=0.3125, weight=0.3),
    Kind(share=0.25, weight=1.0, parent=0, worst=0.08),
    Kind(share=0.125, weight=0.3, parent=1),
    Kind(share=0.1875, weight=0.2, is_wide=True),
    Kind(share=0.125, weight=0.1, is_wide=True, parent=3),
)


class Trainer:
    def __init__(self, task: TrainingTask, options: Training, pool: Executor) -> None:
        assert task.table.progress
        self._task = task
        self._options = options
        simulator = Simulator(task.truth, task.table)
        schedule = make_schedule(simulator.truth, simulator.model.max_step, task.stretch)
        self.weights = Weights.of(task.table)
        kernels = Kernels(task, simulator, schedule)
        self._batch = Batch(simulator, kernels, self.weights.rows(task.table), options.trials, pool)
        trials = Trials(simulator, schedule, options.seed)
        self._mixture = Mixture(trials, _KINDS, options.trials, _WIDENING, task.wider)
        self._loss = Loss(simulator.goals, self._mixture.parts[0], self._mixture.is_wide)
        self._descent = Descent(self.weights, task)
        self._usual_size = np.full(1, np.nan)

    def _fly(self, step: int, spread: float) -> Ending:
        random = np.random.default_rng([self._options.seed, step])
        start_errors, inputs = self._mixture.draw(step, random, spread)
        rows = self.weights.rows(self._task.table)
        return self._batch.fly(rows, self.weights.free_start[0], start_errors, inputs)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def step(self, step: int) -> tuple[Ending, Losses]:
        steps = self._options.steps
        grown = max(round(_GROWTH * steps), 1)
        spread = _FIRST_SPREAD ** max(1 - step / grown, 0)
        if step == 0:
            for _ in range(2):  # the first centres may be too far off to give good moments
                self._descent.renew(self._moments(self._fly(step, spread)), forget=True)
        ending = self._fly(step, spread)
        losses = self._loss(ending, adapts_prices=step >= grown)
        self._mixture.keep_the_worst(step, losses.badness)
        prices = np.ones(len(ending.price))
        gradients = self._batch.gradients(
            losses.by_signal, prices, ending.hit_a_failing_event, self._task.output_scales
        )
        moments = self._moments(ending) if step % _RENEWAL_STEPS == 0 else None
        self._descend(gradients, ending, self._rate(step))
        if moments is not None:
            self._descent.renew(moments)
        if step == grown:
            self._descent.scatter_hinges(np.random.default_rng([self._options.seed, steps]))
        return ending, losses

    def _moments(self, ending: Ending) -> Array:
        return self._batch.moments(np.isfinite(ending.signals).all(axis=(0, 1)))

    def _rate(self, step: int) -> float:
        done = (step + 1) / self._options.steps
        return _RATE * min(done / _WARM_UP, 1) * (_LAST_RATE + (1 - _LAST_RATE) * (1 - done))

    def _descend(self, gradients: TrialGradients, ending: Ending, rate: float) -> None:
        size = gradients.size
        is_usable = np.isfinite(size + gradients.free_start) & (size > 0)
        is_usual = is_usable & ~ending.hit_a_failing_event
        usual = np.median(size[is_usual]) if is_usual.any() else 1.0
        factors = _CLIP * usual / size
        factors = np.where(ending.hit_a_failing_event, factors, np.minimum(factors, 1))
        factors = np.where(is_usable, factors * self._mixture.weights, 0) / usual
        gradients.law[~is_usable] = 0
        total = np.nan_to_num(factors.astype(np.float32) @ gradients.law, posinf=0, neginf=0)
        by_start = float(factors[is_usable] @ gradients.free_start[is_usable])
        self._descent.step(*self.weights.split(total), by_start, rate)
