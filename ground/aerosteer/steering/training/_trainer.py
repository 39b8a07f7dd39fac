"""One step of training: fly a batch, judge it, and move the law."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics import Array, Mask
from ...sim.internal import Simulator, make_schedule
from ._batch import Batch, Ending, TrialGradients
from ._descent import Descent
from ._kernels import Kernels
from ._law import Tape
from ._loss import Loss
from ._mixture import Mixture
from ._task import Start, TrainingTask
from ._trials import Trials
from ._weights import Weights

_RENEWAL_STEPS = 20  # between renewals of the whitening
_CLIP = 8.0  # no trial's gradient counts for more than this many times the median's


class Learner:
    """A law, with all that training remembers of it."""

    def __init__(self, task: TrainingTask, simulator: Simulator, start: Start) -> None:
        self.weights = Weights.of(task.table)
        self.weights.units[:, : self.weights.outputs, -1] = start.outputs
        self.descent = Descent(self.weights, task)
        self.loss = Loss(simulator.goals)
        self.first_gains = start.gains

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array that changes, by name. Each changes in place."""
        parts = {"weights": self.weights, "descent": self.descent, "loss": self.loss}
        return {
            f"{part}.{name}": value
            for part, holder in parts.items()
            for name, value in vars(holder).items()
            if isinstance(value, np.ndarray) and not name.startswith("_")
        }


class Trainer:
    """Trains on batches of `trials`, with every guidance cycle `coarseness` times its length."""

    def __init__(
        self,
        task: TrainingTask,
        simulator: Simulator,
        *,
        trials: int,
        coarseness: int,
        seed: int,
        pool: Executor,
    ) -> None:
        self._task = task
        self._seed = seed
        model = simulator.model
        stretch = np.ones(model.steps + 1) if task.stretch is None else task.stretch
        schedule = make_schedule(simulator.truth, model.max_step, coarseness * stretch)
        kernels = Kernels(task, simulator, schedule)
        self.batch = Batch(
            simulator, kernels, Weights.of(task.table).rows(task.table), trials, pool
        )
        self.mixture = Mixture(Trials(simulator, schedule, seed), trials, task.wider)

    def _fly(self, weights: Weights, step: int, spread: float) -> Ending:
        random = np.random.default_rng([self._seed, step])
        start_errors, inputs = self.mixture.draw(step, random, spread)
        rows = weights.rows(self._task.table)
        return self.batch.fly(rows, weights.free_start[0], start_errors, inputs)

    def _moments(self, ending: Ending) -> Array:
        is_finite = np.isfinite(ending.signals).all(axis=(0, 1))
        return self.batch.moments(np.asarray(is_finite))

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def prepare(self, learner: Learner, spread: float) -> None:
        """Centre and whiten a new law's rows on its own flights, and give it its first gains."""
        for _ in range(2):  # the first centres are too far off to give good moments
            moments = self._moments(self._fly(learner.weights, 0, spread))
            learner.descent.renew(moments, forget=True)
        if learner.first_gains is not None:
            learner.descent.set_gains(learner.first_gains)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def step(self, learner: Learner, step: int, rate: float, spread: float) -> Array:
        """Take this trainer's step number `step`, from 0, with every error times `spread`.

        Returns the cost of each trial of the batch, +inf for a failed one.
        """
        mixture = self.mixture
        ending = self._fly(learner.weights, step, spread)
        losses = learner.loss(ending, mixture.ordinary, mixture.is_wide, adapts_prices=spread == 1)
        mixture.keep_the_worst(step, losses.badness)
        by_price = np.ones(len(ending.price))
        gradients = self.batch.gradients(
            losses.by_signal, by_price, ending.hit_a_failing_event, self._task.output_scales
        )
        moments = self._moments(ending) if step % _RENEWAL_STEPS == 0 else None
        self._descend(learner, gradients, ending.hit_a_failing_event, rate)
        if moments is not None:
            learner.descent.renew(moments)
        return np.where(ending.failed, np.inf, losses.cost)

    def _descend(self, learner: Learner, gradients: TrialGradients, hit: Mask, rate: float) -> None:
        """A trial that `hit` a failing event pulls away from it as hard as any trial may pull."""
        size = gradients.size
        is_usable = np.isfinite(size + gradients.free_start) & (size > 0)
        is_usual = is_usable & ~hit
        usual = np.median(size[is_usual]) if is_usual.any() else 1.0
        factors = _CLIP * usual / size
        factors = np.where(hit, factors, np.minimum(factors, 1))
        factors = np.where(is_usable, factors * self.mixture.weights / usual, 0)
        gradients.law[~is_usable] = 0
        total = np.nan_to_num(factors.astype(np.float32) @ gradients.law, posinf=0, neginf=0)
        by_start = float(factors[is_usable] @ gradients.free_start[is_usable])
        learner.descent.step(*learner.weights.split(total), by_start, rate)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def ordinary_signals(self, weights: Weights, steps: range) -> Array:
        """Those of the ordinary trials that these steps' batches complete, as in `Ending`."""
        ordinary = self.mixture.ordinary
        endings = (self._fly(weights, step, 1.0) for step in steps)
        parts = [each.signals[:, :, ordinary][:, :, ~each.failed[ordinary]] for each in endings]
        return np.concatenate(parts, axis=2)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def taped(self, weights: Weights, step: int) -> tuple[Tape, Mask]:
        """The tape of one more batch, and which of its calls were made by completed trials."""
        ending = self._fly(weights, step, 1.0)
        tape = self.batch.flown.tape
        was_made = np.arange(tape.step.shape[1]) < self.batch.calls_made()[:, None]
        return tape, was_made & ~ending.failed[:, None] & np.isfinite(tape.measured).all(axis=2)
