"""Each trial's random inputs, as a function of the seed, the stream and the trial's index."""

import zlib
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from .._linalg import pivoted_factor
from .._problem.model import Model
from .._types import Array
from ..fields._samplers import Sampler, mix
from ._engine import Draws

BLOCK = 256
"""Trials are drawn, and flown, in blocks of this many. Changing it changes every result."""


class Stream(IntEnum):
    """Independent sets of trials, so that no table is judged on what shaped it."""

    REPORT = 0
    CHECK = 1
    TRAINING = 2
    VALIDATION = 3
    COMMISSIONING = 4


class Dispersions:
    def __init__(
        self, model: Model, entry: Array, samplers: Sequence[Sampler], lost: Sequence[int]
    ) -> None:
        self._lost = list(lost)
        self._model, self._entry, self._samplers = model, entry, samplers
        self._start = _rows(model.initial_covariance)
        self._jumps = [_rows(c) for c in model.process_noise] if model.process_noise.any() else []

    def block(self, seed: int, stream: Stream, block: int) -> Draws:
        """The draws of trials `block × BLOCK` onward.

        Each source has its own generator, so changing one dispersion leaves the others' draws.
        """
        model, n = self._model, self._model.n

        def generator(source: int) -> np.random.Generator:
            key = np.random.SeedSequence(seed, spawn_key=(stream, block, source))
            return np.random.Generator(np.random.SFC64(key))

        def correlated(random: np.random.Generator, rows: Array) -> Array:
            values: Array = mix(random.standard_normal((BLOCK, len(rows))), rows)
            return np.ascontiguousarray(values.T)

        start = self._entry[:, None] + correlated(generator(0), self._start)
        errors = model.white[:, None] * generator(1).standard_normal((model.steps, n, BLOCK))
        if model.bias.any():
            errors += model.bias[:, None] * generator(2).standard_normal((n, BLOCK))
        errors[self._lost] = np.nan
        random = generator(3)
        jumps = np.array([correlated(random, rows) for rows in self._jumps]).reshape(-1, n, BLOCK)
        trials = block * BLOCK + np.arange(BLOCK)
        fields = [
            sampler.draw(generator(zlib.crc32(name.encode())), trials)
            for name, sampler in zip(model.fields, self._samplers, strict=True)
        ]
        return Draws(
            start,
            errors,
            jumps,
            fields[0] if len(fields) == 1 else np.hstack([np.empty((BLOCK, 0)), *fields]),
        )

    def mirrored(self, draws: Draws) -> Draws:
        """The same trials with every random input reversed."""
        start = 2 * self._entry[:, None] - draws.start
        return Draws(start, -draws.errors, -draws.jumps, -draws.fields)


def _rows(covariance: Array) -> Array:
    return np.ascontiguousarray(pivoted_factor(covariance)[0].T)
