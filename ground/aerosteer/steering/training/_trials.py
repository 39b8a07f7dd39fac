"""Training's random trials, each packed into one row of numbers about zero.

A row can then be scaled, to make a gentler or a wider world, or mixed with another, to make a new
trial that is like it.
"""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from ...numerics import Array
from ...sim.internal import BLOCK, Dispersions, Schedule, Simulator, Stream
from ._law import Singles
from ._loop import Inputs


class Trials:
    """An endless, seeded supply."""

    def __init__(self, simulator: Simulator, schedule: Schedule, seed: int) -> None:
        samplers = simulator.dispersions.samplers
        centre = np.zeros(simulator.model.n)
        self._dispersions = Dispersions(simulator.truth, centre, list(samplers.values()), schedule)
        self._seed = seed
        self._latest: tuple[int, Singles] | None = None

        draws = self._dispersions.block(seed, Stream.TRAINING, 0)
        self._error_shape = schedule.calls, 1 + len(self._dispersions.erring)
        self._jump_shape = draws.jumps.shape[:2]
        sizes = [len(centre), draws.fields.shape[1], math.prod(self._error_shape)]
        self._ends = list(accumulate(sizes))
        self.size = self._ends[-1] + math.prod(self._jump_shape)
        """Of a row."""

        self._columns = {}
        first = len(centre)
        for name, sampler in samplers.items():
            self._columns[name] = slice(first, first + sampler.size)
            first += sampler.size
        self.is_uniform = np.zeros(self.size, dtype=bool)
        """For each column. The others are Gaussian."""
        self.is_uniform[: len(centre)] = self._dispersions.uniform_states
        for name, sampler in samplers.items():
            self.is_uniform[self._columns[name]] = getattr(sampler, "is_uniform", False)

    def widening(self, usual: float, by_name: Mapping[str, float]) -> Singles:
        """The factor on each column that widens the Gaussian errors, and some by their own."""
        factors = np.where(self.is_uniform, 1.0, usual).astype(np.float32)
        for name, factor in by_name.items():
            if name in self._columns:
                factors[self._columns[name]] = factor
        return factors

    def take(self, first: int, count: int) -> Singles:
        """The rows of `count` trials, from the index `first`."""
        parts = []
        while count > 0:
            number, skipped = divmod(first, BLOCK)
            parts.append(self._block(number)[skipped : skipped + count])
            first += len(parts[-1])
            count -= len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _block(self, number: int) -> Singles:
        if self._latest is None or self._latest[0] != number:
            self._latest = number, self._drawn(number)
        return self._latest[1]

    def _drawn(self, number: int) -> Singles:
        draws = self._dispersions.block(self._seed, Stream.TRAINING, number)
        errors = np.zeros((*self._error_shape, BLOCK), np.float32)
        errors[:, 0] = draws.clock if len(draws.clock) else 0
        errors[:, 1:] = draws.errors[:, self._dispersions.erring]
        parts: list[Any] = [
            draws.start.T,
            draws.fields,
            errors.reshape(-1, BLOCK).T,
            draws.jumps.reshape(-1, BLOCK).T,
        ]
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def unpack(self, rows: Singles) -> tuple[Array, Inputs]:
        """The errors in the initial state, (n, trials), and the other random inputs."""
        start, fields, errors, jumps = np.split(rows, self._ends, axis=1)
        inputs = Inputs(
            fields=np.ascontiguousarray(fields, dtype=float),
            errors=np.ascontiguousarray(errors).reshape(len(rows), *self._error_shape),
            jumps=np.ascontiguousarray(jumps).reshape(len(rows), *self._jump_shape),
        )
        return np.ascontiguousarray(start.T, dtype=float), inputs
