"""Which trials a training step flies.

Ordinary trials seldom reach the far tail, so most of a batch is drawn from the worst of earlier
batches. Each is first mixed with a little of a new trial, so that no table can learn it by heart.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...numerics import Array, Mask
from ._law import Singles
from ._loop import Inputs
from ._trials import Trials

_STEPS_KEPT = 96  # for about this long, a hard trial can be drawn again
_WIDENING = 1.3  # of every Gaussian error, in the wider world
_LIKENESS = 0.99  # the correlation of a hard trial with the one that it is made from


@dataclass(frozen=True)
class Kind:
    """A part of each batch."""

    share: float
    """Of the batch's trials."""
    weight: float
    """Of their mean loss, in the whole loss."""
    is_wide: bool = False
    """Whether they come from a wider world than the stated one."""
    parent: int | None = None
    """The index of the kind whose worst trials these are made from; None for new ones."""
    worst: float = 0.1
    """The share of those that count as the worst."""


_KINDS = (
    Kind(share=4 / 16, weight=0.3),
    Kind(share=3 / 16, weight=1.0, parent=0, worst=0.08),
    Kind(share=2 / 16, weight=0.6, parent=1),
    Kind(share=4 / 16, weight=0.5, is_wide=True),
    Kind(share=3 / 16, weight=0.5, is_wide=True, parent=3),
)


class Mixture:
    """Makes batches of `size` trials. `wider` is as in `TrainingTask`."""

    def __init__(self, trials: Trials, size: int, wider: Mapping[str, float]) -> None:
        self._trials = trials
        ends = [2 * round(share * size / 2) for share in accumulate(kind.share for kind in _KINDS)]
        self.parts = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        """Where each kind is in a batch."""
        self.ordinary = self.parts[0]
        counts = np.diff([0, *ends])
        self.weights: Array = np.repeat([kind.weight for kind in _KINDS] / counts, counts)
        """Of each trial in a batch."""
        self.is_wide: Mask = np.repeat([kind.is_wide for kind in _KINDS], counts)
        self._is_new = np.repeat([kind.parent is None for kind in _KINDS], counts)
        self._widening = trials.widening(_WIDENING, wider)
        self._kept_share = np.where(trials.is_uniform, 1, _LIKENESS).astype(np.float32)
        self._new_share = np.sqrt(1 - self._kept_share**2)

        self._promoted = {
            i: max(round(kind.worst * counts[kind.parent]), 1)
            for i, kind in enumerate(_KINDS)
            if kind.parent is not None
        }
        self.hard: dict[int, Singles] = {
            i: np.zeros((_STEPS_KEPT * count, trials.size), np.float32)
            for i, count in self._promoted.items()
        }
        """For each kind that has a parent, the latest of the parent's worst trials."""
        self._rows = np.zeros((size, trials.size), np.float32)
        self._scaled = np.zeros_like(self._rows)

    def draw(self, step: int, random: np.random.Generator, spread: float) -> tuple[Array, Inputs]:
        """The batch of a step, from 0, with every error times `spread`; as `Trials.unpack`."""
        pairs = int(self._is_new.sum()) // 2
        new = self._trials.take(step * pairs, pairs)
        taken = 0
        for i, kind in enumerate(_KINDS):
            rows = self._rows[self.parts[i]]
            if kind.parent is None:  # each trial is flown with its mirror image
                rows[0::2] = new[taken : taken + len(rows) // 2]
                np.negative(rows[0::2], out=rows[1::2])
                taken += len(rows) // 2
            else:
                rows[:] = new[random.integers(pairs, size=len(rows))]
                self._make_hard(rows, i, step, random)
            factors = spread * self._widening if kind.is_wide else np.float32(spread)
            np.multiply(rows, factors, out=self._scaled[self.parts[i]])
        return self._trials.unpack(self._scaled)

    def _make_hard(self, rows: Singles, kind: int, step: int, random: np.random.Generator) -> None:
        """Turn new trials into close relatives of hard ones, if there are any yet."""
        filled = min(step, _STEPS_KEPT) * self._promoted[kind]
        if filled:
            rows *= self._new_share
            rows += self._kept_share * self.hard[kind][random.integers(filled, size=len(rows))]

    def keep_the_worst(self, step: int, badness: Array) -> None:
        """Given how bad each trial of that step's batch was."""
        for i, count in self._promoted.items():
            parent = self.parts[_KINDS[i].parent or 0]
            worst = parent.start + np.argsort(-badness[parent], kind="stable")[:count]
            first = step % _STEPS_KEPT * count
            self.hard[i][first : first + count] = self._rows[worst]
