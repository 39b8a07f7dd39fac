"""One realisation of a field for each trial, as a function of position.

A trial that passes a place twice meets the same value there, whatever path it takes. Every draw
is linear in its normals, so its negative is a draw too.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..numerics import Array, Integers, compiled
from ..symbolic import DRAWS, Grid, interpolate, stored
from ._factor import GrowingFactor
from ._kernels import Kernel, Point

NODE_TOLERANCE = 1e-6
"""The share of its variance that a grid's node may lose, so that a smooth field takes few
normals."""


class Sampler(Protocol):
    """Draws the zero-mean part of a field as `size` numbers for each trial.

    They are taken to be Gaussian, unless it has an attribute `is_uniform` that is true.
    """

    @property
    def size(self) -> int: ...

    def draw(self, random: np.random.Generator, trials: Integers) -> Array:
        """The numbers of the trials with these indices, (trials, size)."""

    def value(self, z: Point, offset: int) -> Any:
        """The field at `z`, for a trial whose numbers start at `offset` in its draws."""


@compiled
def mix(left: Array, right: Array) -> Array:
    """left @ right in a fixed order, which a threaded BLAS does not promise."""
    out = np.zeros((len(left), right.shape[1]))
    for i in range(len(left)):
        row = out[i]
        for j in range(len(right)):
            weight = left[i, j]
            if weight == 0:
                continue
            basis = right[j]
            for k in range(len(row)):
                row[k] += weight * basis[k]
    return out


class Linear:
    """Draws that are `factor`, (size, normals), times independent normals."""

    def __init__(self, factor: Array) -> None:
        self.size = len(factor)
        self._factor = np.ascontiguousarray(factor)

    def draw(self, random: np.random.Generator, trials: Integers) -> Array:
        # Column by column, so that appending columns leaves the earlier ones their normals.
        normals = random.standard_normal((self._factor.shape[1], len(trials)))
        return np.ascontiguousarray(mix(self._factor, normals).T)


class Uniform(Linear):
    """One value, the same everywhere."""

    def __init__(self, sigma: float) -> None:
        super().__init__(np.array([[float(sigma)]]))

    def value(self, z: Point, offset: int) -> Any:
        return stored(DRAWS, offset)


class Chain:
    """A Markov field at nodes in order, rising or falling: each value from the one before it."""

    def __init__(self, kernel: Kernel, nodes: Array) -> None:
        variance = kernel._between([nodes], [nodes])
        shared = kernel._between([nodes[:-1]], [nodes[1:]])
        linked = (shared != 0) & (variance[:-1] > 0)
        slope = np.divide(shared, variance[:-1], out=np.zeros_like(shared), where=linked)
        # A node's value is `_carried` times the one before, plus `_fresh` times its own normal.
        self._carried = np.r_[0.0, slope]
        carried_variance = np.r_[0.0, slope * shared]
        self._fresh = np.sqrt(np.maximum(variance - carried_variance, 0))

    def correlate(self, normals: Array) -> None:
        """Turn independent normals, (trials, nodes), into the field's values, in place."""
        _run_chain(normals, self._carried, self._fresh)


@compiled
def _run_chain(values: Array, carried: Array, fresh: Array) -> None:
    for row in values:
        previous = 0.0
        for i in range(len(row)):
            row[i] = carried[i] * previous + fresh[i] * row[i]
            previous = row[i]


class _OnGrid:
    """A trial's numbers are its values at `grid.nodes(margin=1)`."""

    grid: Grid

    def value(self, z: Point, offset: int) -> Any:
        return interpolate(self.grid, z[0], DRAWS, offset)


class DenseGrid(Linear, _OnGrid):
    """Any kernel on a given grid."""

    def __init__(self, kernel: Kernel, grid: Grid) -> None:
        nodes = grid.nodes(margin=1)[:, None]
        # A node beyond the domain, where the kernel need not be defined, repeats the end value.
        defined = kernel._defined_at(nodes)
        if not defined[0]:
            nodes[0] = nodes[1]
        if not defined[-1]:
            nodes[-1] = nodes[-2]
        super().__init__(GrowingFactor(kernel, 1).add(nodes, NODE_TOLERANCE))
        self.grid = grid


class MarkovGrid(_OnGrid):
    """A Markov kernel on a given grid, where a profile costs O(nodes)."""

    def __init__(self, kernel: Kernel, grid: Grid) -> None:
        nodes = grid.nodes(margin=1)
        self.grid = grid
        self.size = len(nodes)
        self._chain = Chain(kernel, nodes)

    def draw(self, random: np.random.Generator, trials: Integers) -> Array:
        values = random.standard_normal((len(trials), self.size))
        self._chain.correlate(values)
        return values


@dataclass(frozen=True, eq=False)
class Recorded(_OnGrid):
    """Given realisations at `grid.nodes(margin=1)`: trial i gets row i, cyclically."""

    grid: Grid
    rows: Array

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    def draw(self, random: np.random.Generator, trials: Integers) -> Array:
        return self.rows[trials % len(self.rows)]
