"""Tuning the usual law, as its users would: a search over Monte Carlo runs."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..common import InputError, Progress
from ..missions import Case, Dial, Rivals
from ..numerics import Array, Mask, in_threads, serial_blas
from ..problem import AT_END, Goals
from ..sim.internal import BLOCK, Draws, Flights, Stream, blocks_for
from ..steering.internal import cost_weights
from ..table import GuidanceTable
from ._halves import halves_for_tuning
from ._search import RUNS_FOR_EACH_VARIABLE, OutOfRunsError, Search
from ._usual_flights import UsualFlights

_USABLE_RISK = 0.8  # of a constraint's, to leave a margin
_PRICE_OF_EXCESS = 20  # the score grows by this share for a rate of 1
_COST_IF_ALL_FAIL = 1e9
_LEAST_SCORE = 1e-12  # so that it has a logarithm


def tuned(
    case: Case,
    table: GuidanceTable,
    trials: int,
    evaluations: int | None,
    progress: Progress | None,
) -> Case:
    """The case to judge on, with the best settings that a search finds from its present ones."""
    if trials < 1 or (evaluations is not None and evaluations < 1):
        raise InputError("tuning needs at least 1 trial and 1 evaluation")
    halves = halves_for_tuning(case, table)
    rivals = halves.shaping.rivals(table)
    if rivals.usual_law is None or not rivals.dials:
        raise InputError(f"{case.settings.name} has no baseline to tune")
    changes = _best_modes(halves.shaping, rivals.modes, table, trials)
    changes |= _best_dials(halves.shaping.changed(changes), table, trials, evaluations, progress)
    changes |= _best_modes(halves.shaping.changed(changes), rivals.modes, table, trials)
    return halves.judging.changed(changes)


def _best_modes(
    case: Case, modes: Mapping[str, Sequence[Any]], table: GuidanceTable, trials: int
) -> dict[str, Any]:
    """By dotted key, the value of each that scores best with the case's other settings."""

    def score_with(key: str, value: Any) -> float:
        changed = case.changed({key: value})
        scorer = _Scorer(changed.rivals(table), table, trials)
        return scorer(changed.settings.model_dump()["baseline"])

    return {key: min(values, key=partial(score_with, key)) for key, values in modes.items()}


def _best_dials(
    case: Case,
    table: GuidanceTable,
    trials: int,
    evaluations: int | None,
    progress: Progress | None,
) -> dict[str, Any]:
    """By dotted key, the numbers that a search finds."""
    rivals = case.rivals(table)
    scorer = _Scorer(rivals, table, trials)
    present = case.settings.model_dump()["baseline"]
    space = _Space(rivals.dials)
    known: dict[str, float] = {}

    def log_score(point: Array) -> float:
        """The search works on the logarithm, so that its gains are relative."""
        settings = present | space.settings(point)
        if repr(settings) not in known:
            if len(known) == evaluations:
                raise OutOfRunsError
            known[repr(settings)] = math.log(max(scorer(settings), _LEAST_SCORE))
            if progress:
                one_descent = RUNS_FOR_EACH_VARIABLE * len(point)
                progress(len(known), evaluations or one_descent * (len(known) // one_descent + 2))
        return known[repr(settings)]

    search = space.search(log_score)
    with serial_blas():
        search.finish()
    return {f"baseline.{key}": value for key, value in space.settings(search.best).items()}


class _Space:
    """The dials as one vector, with an element for each number that they hold."""

    def __init__(self, dials: Mapping[str, Dial]) -> None:
        self._dials = dials

    def search(self, function: Callable[[Array], float]) -> Search:
        """A search of the function, from the dials' present values."""
        rows = []
        for dial in self._dials.values():
            for value in np.atleast_1d(dial.value):
                span = np.array([value, dial.least, dial.most])
                rows.append([*(np.log(span) if dial.is_logarithmic else span), dial.step])
        start, lower, upper, steps = np.array(rows).T
        return Search(function, start, lower, upper, steps)

    def settings(self, point: Array) -> dict[str, Any]:
        """At a point, to the digits that are printed."""
        elements = iter(point.tolist())
        settings: dict[str, Any] = {}
        for key, dial in self._dials.items():
            number = partial(_number, dial)
            if isinstance(dial.value, list):
                settings[key] = [number(next(elements)) for _ in dial.value]
            else:
                settings[key] = number(next(elements))
        return settings


def _number(dial: Dial, element: float) -> float:
    value = math.exp(element) if dial.is_logarithmic else element
    return min(max(float(f"{value:.{dial.digits}g}"), dial.least), dial.most)


class _Scorer:
    """Flies the usual law at given settings, on trials of a stream of their own, and scores it."""

    def __init__(self, rivals: Rivals, table: GuidanceTable, trials: int) -> None:
        assert rivals.usual_law
        self._law = rivals.usual_law()
        self._rivals = rivals
        self._simulator = simulator = rivals.simulator(table)
        numbers = range(blocks_for(trials))
        self._blocks = [simulator.dispersions.block(0, Stream.TUNING, n) for n in numbers]

    def __call__(self, settings: Mapping[str, Any]) -> float:
        usual = UsualFlights(self._law, self._rivals, self._simulator, settings)
        shift = usual.simulator.entry - self._simulator.entry

        def fly(draws: Draws) -> Flights:
            shifted = draws._replace(start=draws.start + shift[:, None])
            return usual.simulator.fly(usual.runtime(BLOCK), shifted)

        flights = list(in_threads(fly, self._blocks))
        signals = np.concatenate([part.signals for part in flights], axis=-1)
        failed = np.concatenate([part.failed for part in flights])
        return score(self._simulator.goals, signals, failed)


def score(goals: Goals, signals: Array, failed: Mask) -> float:
    """The tail mean that refinement minimises for a table, in the cost's unit.

    A failed trial counts as the worst of those that were completed. Each one, and each trial too
    many past a constraint, also raises the score by a share.
    """
    (cost,) = goals.tails
    values = signals[AT_END, cost.signals].max(axis=0)
    values[failed] = _COST_IF_ALL_FAIL if failed.all() else values[~failed].max()
    worst, weights = cost_weights(cost, values, len(values))

    excess = failed.mean()
    for bound in goals.bounds:
        value = signals[bound.flown]
        rate = np.mean((value < bound.lower) | (value > bound.upper))
        excess += max(rate - _USABLE_RISK * bound.risk, 0)
    return float(weights @ values[worst] * (1 + _PRICE_OF_EXCESS * excess))
