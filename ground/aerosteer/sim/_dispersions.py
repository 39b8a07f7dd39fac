"""Each trial's random inputs, as a function of the seed, the stream and the trial's index."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from enum import IntEnum

import numpy as np
from scipy.special import erf

from ..fields.internal import Sampler, mix
from ..numerics import Array, Integers, Mask, stable_factor
from ..problem import Navigation, model_of
from ..table.internal import earliest_samples
from ._records import Draws
from ._schedule import Schedule
from ._truth import Truth

BLOCK = 256
"""Trials are drawn, and flown, in blocks of this many. Changing it changes every result."""


def blocks_for(trials: int) -> int:
    """How many blocks hold that many trials."""
    return math.ceil(trials / BLOCK)


class Stream(IntEnum):
    """Independent sets of trials, so that no law is judged on what shaped it."""

    REPORT = 0
    CHECK = 1
    TRAINING = 2
    VALIDATION = 3
    COMMISSIONING = 4
    TUNING = 5


class _Source(IntEnum):
    """Each has its own generator, as does each field and sensor, so changing one dispersion
    leaves the others' draws as they were."""

    INITIAL_STATE = 0
    NAVIGATION_AT_KNOTS = 1
    NAVIGATION_BIAS = 2
    PROCESS_NOISE = 3
    NAVIGATION_BETWEEN_KNOTS = 4
    CLOCK = 5


_Generators = Callable[[_Source | str], np.random.Generator]


class Dispersions:
    """Draws the trials of one truth."""

    def __init__(
        self, truth: Truth, entry: Array, samplers: Sequence[Sampler], schedule: Schedule
    ) -> None:
        model = model_of(truth.problem)
        self._entry = entry[:, None]
        self._samplers = dict(zip(model.fields, samplers, strict=True))
        self._calls = schedule.calls
        self._knot_cycles = schedule.knot_cycles
        self._call_times = schedule.times[schedule.call_steps]
        self._lost_times = earliest_samples(model.knots)[list(truth.lost_knots)]
        self._initial_factor = _factor(model.initial_covariance)
        self._initial_sigma = np.sqrt(np.diag(model.initial_covariance))[:, None]
        is_uniform = np.isin(list(truth.problem.states), truth.uniform_states)
        self._is_uniform = is_uniform & (self._initial_sigma[:, 0] > 0)
        self._clock = truth.clock
        # With a plant, the problem's process noise stands for what the plant flies in full.
        has_jumps = model.process_noise.any() and truth.plant is None
        self._jump_factors = [_factor(noise) for noise in model.process_noise] if has_jumps else []
        navigated = truth.navigated.values()
        states = truth.navigation or Navigation(model.samples.white, model.samples.bias)
        self._white = np.r_[states.white, [sensor.white for sensor in navigated]][:, None]
        self._bias = np.r_[states.bias, [sensor.bias for sensor in navigated]][:, None]
        self.has_errors = (self._white + self._bias)[:, 0] > 0
        """Whether each channel from navigation has a white or a bias error."""
        self._sensors = list(truth.sensors.items())
        while self._sensors and not (self._sensors[-1][1].white or self._sensors[-1][1].bias):
            self._sensors.pop()

    @property
    def erring(self) -> list[int]:
        """The index of each channel that can have an error in a call, or be lost."""
        navigated = np.flatnonzero(self.has_errors | bool(len(self._lost_times))).tolist()
        sensors = enumerate(self._sensors, start=len(self._white))
        return navigated + [i for i, (_, sensor) in sensors if sensor.white or sensor.bias]

    @property
    def uniform_states(self) -> Mask:
        """Whether each state's initial error is uniform."""
        return self._is_uniform

    @property
    def samplers(self) -> Mapping[str, Sampler]:
        """By the name of each field and parameter, in the order of their numbers in the draws."""
        return self._samplers

    def about(self, entry: Array) -> "Dispersions":
        """The same errors, about another mean initial state."""
        other = copy(self)
        other._entry = entry[:, None]
        return other

    def block(self, seed: int, stream: Stream, block: int) -> Draws:
        """The draws of trials `block × BLOCK` onward."""

        def generator(source: _Source | str) -> np.random.Generator:
            number = zlib.crc32(source.encode()) if isinstance(source, str) else source
            key = np.random.SeedSequence(seed, spawn_key=(stream, block, number))
            return np.random.Generator(np.random.SFC64(key))

        start = self._entry + self._initial_errors(generator(_Source.INITIAL_STATE))
        for_jumps = generator(_Source.PROCESS_NOISE)
        jumps = [_correlated(for_jumps, factor) for factor in self._jump_factors]
        clock = self._clock_errors(generator)
        errors = self._errors(generator)
        self._lose_samples(errors, clock)
        return Draws(
            start=start,
            errors=errors,
            clock=clock,
            jumps=np.array(jumps).reshape(-1, *start.shape),
            held_switches=np.empty((0, 0, BLOCK)),
            held_states=np.empty((0, BLOCK)),
            fields=self._fields(generator, block * BLOCK + np.arange(BLOCK)),
        )

    def _initial_errors(self, random: np.random.Generator) -> Array:
        errors = _correlated(random, self._initial_factor)
        sigma = self._initial_sigma[self._is_uniform]
        errors[self._is_uniform] = sigma * as_uniform(errors[self._is_uniform] / sigma)
        return errors

    def _clock_errors(self, generator: _Generators) -> Array:
        if not (self._clock.offset or self._clock.jitter):
            return np.empty((0, BLOCK))
        random = generator(_Source.CLOCK)
        offset = self._clock.offset * random.standard_normal(BLOCK)
        errors = random.standard_normal((self._calls, BLOCK))
        errors *= self._clock.jitter
        errors += offset
        return errors

    def _lose_samples(self, errors: Array, clock: Array) -> None:
        """Blank navigation in the call that samples each lost knot, by each trial's own clock."""
        for earliest in self._lost_times:
            stamps = self._call_times[:, None] + (clock if len(clock) else np.zeros(BLOCK))
            has_reached = stamps >= earliest
            lanes = np.flatnonzero(has_reached.any(axis=0))
            errors[has_reached.argmax(axis=0)[lanes], : len(self._white), lanes] = np.nan

    def _fields(self, generator: _Generators, trials: Integers) -> Array:
        parts = [sampler.draw(generator(name), trials) for name, sampler in self._samplers.items()]
        return parts[0] if len(parts) == 1 else np.hstack([np.empty((BLOCK, 0)), *parts])

    def _errors(self, generator: _Generators) -> Array:
        """Of each channel in each call, (calls, channels, BLOCK)."""
        if not (self.has_errors.any() or len(self._lost_times) or self._sensors):
            return np.empty((self._calls, 0, BLOCK))
        parts = [self._navigation_errors(generator)]
        for name, sensor in self._sensors:
            random = generator(f"sensor {name}")
            bias = sensor.bias * random.standard_normal(BLOCK)
            parts.append(bias + sensor.white * random.standard_normal((self._calls, 1, BLOCK)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _navigation_errors(self, generator: _Generators) -> Array:
        shape = len(self._white), BLOCK
        errors = (
            self._white_errors(generator) if self._white.any() else np.zeros((self._calls, *shape))
        )
        if self._bias.any():
            errors += self._bias * generator(_Source.NAVIGATION_BIAS).standard_normal(shape)
        return errors

    def _white_errors(self, generator: _Generators) -> Array:
        """Those at the knots do not depend on how often guidance runs between them."""
        shape = len(self._white), BLOCK
        knots = len(self._knot_cycles)
        errors = generator(_Source.NAVIGATION_AT_KNOTS).standard_normal((knots, *shape))
        if self._calls > knots:
            at_knots = errors
            between = generator(_Source.NAVIGATION_BETWEEN_KNOTS)
            errors = between.standard_normal((self._calls, *shape))
            errors[self._knot_cycles] = at_knots
        errors *= self._white
        return errors

    def mirrored(self, draws: Draws) -> Draws:
        """The same trials with every random input reversed."""
        return draws._replace(
            start=2 * self._entry - draws.start,
            errors=-draws.errors,
            clock=-draws.clock,
            jumps=-draws.jumps,
            fields=-draws.fields,
        )

    def quiet(self, lanes: int) -> Draws:
        """Trials with no randomness at all."""
        draws = self.block(0, Stream.CHECK, 0).take(np.arange(lanes))
        still = Draws._make(map(np.zeros_like, draws))
        return still._replace(start=still.start + self._entry)


def as_uniform(normals: Array) -> Array:
    """Standard normal draws as uniform ones, with the same order and the same variance."""
    return np.sqrt(3) * erf(normals / np.sqrt(2))


def _factor(covariance: Array) -> Array:
    """F with Fᵀ F = covariance."""
    return np.ascontiguousarray(stable_factor(covariance).T)


def _correlated(random: np.random.Generator, factor: Array) -> Array:
    """A block of draws with the covariance Fᵀ F, (variables, BLOCK)."""
    return np.ascontiguousarray(mix(random.standard_normal((BLOCK, len(factor))), factor).T)
