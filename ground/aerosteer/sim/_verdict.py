"""Judging a measured rate against the allowed one: does it hold, and is that shown?"""

import math
from dataclasses import dataclass

from ._statistics import rate_interval

_MOST_TRIALS = 10**9


@dataclass(frozen=True)
class Requirement:
    """The objective, which is the first metric, may pass `limit` with probability `risk`."""

    limit: float
    risk: float


@dataclass(frozen=True)
class ConstraintResult:
    """A chance constraint at one knot, or the requirement on the objective. Rates are fractions."""

    name: str
    knot: int
    allowed: float
    predicted: float
    """By linear covariance analysis; NaN where there is none."""
    measured: float
    interval: tuple[float, float]
    """The 95 % interval of `measured`."""
    holds: bool
    """Nothing speaks against it: some of the interval is within the allowed rate."""
    shown: bool = False
    """The whole interval is within the allowed rate."""
    trials_needed: int | None = None
    """How many trials would show it, at the measured rate. None if no number would."""
    in_failed_trials: float = 0.0
    """The part of `measured` that comes from failed trials."""


@dataclass(frozen=True)
class TerminalResult:
    """A terminal condition. It holds if `measured` is within three standard errors of `wanted`.

    For the covariance, `measured` is the largest ratio of flown to allowed variance in any
    direction, and lower values hold too.
    """

    name: str
    wanted: float
    measured: float
    tolerance: float
    holds: bool


def holds_in_words(result: ConstraintResult) -> str:
    """Whether a constraint holds, and how firmly."""
    if not result.holds:
        return "NO"
    if result.shown:
        return "shown"
    return "within sampling error" if result.measured > result.allowed else "not yet shown"


def is_shown(rate: float, allowed: float, trials: int) -> bool:
    """Whether that many trials at the measured `rate` put its whole interval within `allowed`."""
    _, upper = rate_interval(rate * trials, trials)
    return upper <= allowed


def is_refuted(rate: float, allowed: float, trials: int) -> bool:
    """Whether that many trials at the measured `rate` put its whole interval above `allowed`."""
    lower, _ = rate_interval(rate * trials, trials)
    return lower > allowed


def trials_needed(rate: float, allowed: float) -> int | None:
    """The fewest trials that show a constraint at the measured `rate`; None past a billion."""
    if not is_shown(rate, allowed, _MOST_TRIALS):
        return None
    too_few = 0
    enough = _MOST_TRIALS
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_shown(rate, allowed, middle):
            enough = middle
        else:
            too_few = middle
    return enough


def judged(
    name: str,
    knot: int,
    allowed: float,
    *,
    broken: int,
    broken_in_failed: int,
    trials: int,
    independent_trials: int,
    predicted: float = math.nan,
) -> ConstraintResult:
    """The result for a constraint that `broken` of the `trials` broke.

    Trials that repeat recorded data add no evidence, so only `independent_trials` can show it.
    """
    rate = broken / trials
    return ConstraintResult(
        name,
        knot,
        allowed,
        predicted,
        measured=rate,
        interval=rate_interval(broken, trials),
        holds=not is_refuted(rate, allowed, trials),
        shown=is_shown(rate, allowed, independent_trials),
        trials_needed=trials_needed(rate, allowed),
        in_failed_trials=broken_in_failed / trials,
    )
