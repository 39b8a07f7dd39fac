"""The numbers of a progress law as training changes them, and their way to and from a table."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...numerics import Array
from ...table import GuidanceTable
from ...table.internal import band_of, matrix_of
from ._law import Rows, Singles


def _padded(count: int) -> int:
    return count + -count % 8


@dataclass(eq=False)
class Weights:
    """With N rows, n measurements, m outputs and J hinges. A row reads z, and then a constant 1."""

    centres: Array
    """ȳ, (N + 1, n)."""
    units: Array
    """The weights of each output and then of each hinge, (N, m + J, size of z + 1)."""
    hinge_weights: Array
    """(N, J, m)."""
    free_start: Array
    """One number; see `TrainingTask`."""
    history: int
    memories: int
    memory_state: int

    @classmethod
    def of(cls, table: GuidanceTable) -> Self:
        terms = table.progress
        assert terms
        gains = band_of(table.gains, len(table.nominal_controls), terms.history)
        outputs = np.concatenate(
            [terms.memory_gains, gains, table.nominal_controls[:, :, None]], axis=2
        )
        hinges = np.concatenate([terms.hinge_slopes, terms.hinge_offsets[:, :, None]], axis=2)
        return cls(
            centres=table.nominal_states.copy(),
            units=np.concatenate([outputs, hinges], axis=1),
            hinge_weights=terms.hinge_weights.swapaxes(1, 2).copy(),
            free_start=np.zeros(1),
            history=terms.history,
            memories=terms.memory_gains.shape[2],
            memory_state=terms.memory_state,
        )

    @property
    def outputs(self) -> int:
        return int(self.hinge_weights.shape[2])

    def into(self, table: GuidanceTable) -> GuidanceTable:
        """`table` with these numbers, rounded as its file has them."""
        assert table.progress
        m = self.outputs
        units = self.units.astype(np.float32).astype(float)
        terms = replace(
            table.progress,
            memory_gains=units[:, :m, : self.memories],
            hinge_offsets=units[:, m:, -1],
            hinge_slopes=units[:, m:, :-1],
            hinge_weights=self.hinge_weights.astype(np.float32).astype(float).swapaxes(1, 2),
        )
        return replace(
            table,
            nominal_states=self.centres.copy(),
            nominal_controls=units[:, :m, -1],
            gains=matrix_of(units[:, :m, self.memories : -1], self.history),
            progress=terms,
        )

    def rows(self, table: GuidanceTable) -> Rows:
        """For the compiled loop, with the rule and the knots of `table`."""
        assert table.progress
        steps, units, size = self.units.shape
        padded = np.zeros((steps, _padded(units), _padded(size)), np.float32)
        padded[:, :units, :size] = self.units
        m = self.outputs
        mixers = np.zeros((steps, m, _padded(units)), np.float32)
        mixers[:, :, :m] = np.eye(m)
        mixers[:, :, m:units] = self.hinge_weights.swapaxes(1, 2)
        return Rows(
            rule=table.progress.rule,
            knots=table.times,
            centres=self.centres,
            first_outputs=self.units[0, : self.outputs, -1].copy(),
            history=self.history,
            memories=self.memories,
            memory_state=self.memory_state,
            size=size - 1,
            units=units,
            width=_padded(size),
            weights=padded[:, :units].ravel(),
            transposed=padded.swapaxes(1, 2).ravel(),
            floors=np.where(np.arange(_padded(units)) < m, -np.inf, 0).astype(np.float32),
            mixers=mixers.ravel(),
        )

    def split(self, gradient: Singles) -> tuple[Array, Array]:
        """A flat gradient from the compiled loop, as one by `units` and one by `hinge_weights`."""
        steps, units, size = self.units.shape
        m = self.outputs
        by_units, by_mixers = np.split(gradient.astype(float), [steps * units * _padded(size)])
        by_hinge_weights = by_mixers.reshape(steps, m, -1)[:, :, m:units].swapaxes(1, 2)
        return by_units.reshape(steps, units, -1)[:, :, :size], by_hinge_weights

    def recentre(self, shifts: Array) -> Array:
        """Add `shifts`, (N, n), to ȳ, and leave the law as it was. Returns by how much that lowers
        each row's z, (N, size of z)."""
        steps, n = shifts.shape
        with_earlier = np.vstack([np.zeros((self.history, n)), shifts])
        in_z = np.array([with_earlier[k : k + self.history + 1].ravel() for k in range(steps)])
        is_earlier = np.arange(self.memories) < np.arange(steps)[:, None]
        in_z = np.hstack([is_earlier * shifts[: self.memories, self.memory_state], in_z])
        self.units[:, :, -1] += np.einsum("kuz,kz->ku", self.units[:, :, :-1], in_z)
        self.centres[:-1] += shifts
        self.centres[-1] = self.centres[-2]
        return in_z
