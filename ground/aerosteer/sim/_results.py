"""The statistics of a Monte Carlo run, and its verdict."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.linalg import eigh

from ..common import InputError, figure, json_ready, with_unit, words_and_unit
from ..numerics import Array
from ._printed import aligned, metric_rows, rate_rows
from ._run import Run
from ._simulator import COMPLETED
from ._statistics import Distribution, Estimate, Statistic
from ._trajectories import Trajectories, fly_again
from ._verdict import ConstraintResult, TerminalResult, is_refuted, is_shown, judged

_STANDARD_ERRORS = 3  # by which a terminal condition may miss
_USUAL = Statistic(0.99)


class Results:
    """What flying a table gave. Failed trials rank worst, and count in every statistic."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._model = run.simulator.model
        self._goals = run.simulator.goals
        outcome = run.tally.outcome
        self.seed = run.seed
        self.notes: list[str] = [run.step_warning] if run.step_warning else []
        """What a reader of these figures should know."""
        self.trials = len(outcome)
        self.failed = int(np.count_nonzero(outcome != COMPLETED))
        self.failures = _failures_by_cause(run)
        """The number of failed trials for each cause."""
        self.values = dict(zip(run.tallier.metrics, run.tally.values, strict=False))
        """Each metric for each trial; +inf for a failed one. Old campaigns lack the last."""
        self.metrics = {name: Distribution.of(values) for name, values in self.values.items()}
        distinct_trials = run.simulator.truth.distinct_trials
        self._independent_trials = min(self.trials, distinct_trials or self.trials)

    def __repr__(self) -> str:
        verdict = "pass" if self.passed else "fail"
        return f"<Results of {self.trials:,} trials: {verdict}; {p99_in_words(self)}>"

    def __str__(self) -> str:
        """The verdict, each metric, each constraint at its worst knot, and the notes."""
        verdict = f"pass. Evidence: {self.evidence}." if self.passed else "fail."
        parts = [
            " ".join(["Verdict:", verdict, *self.reasons]),
            aligned(metric_rows(f"{self.trials:,} trials, seed {self.seed}", self.metrics)),
        ]
        if rates := rates_in_words(self):
            parts.append(aligned(rate_rows([rates[i] for i in worst_of_each(rates)])))
        if self.notes:
            parts.append("\n".join(f"Note: {note}" for note in self.notes))
        return "\n\n".join(parts)

    @property
    def state_mean(self) -> Array:
        """The mean of the states at each knot, (N + 1, n)."""
        return self._run.mean[:, : self._model.n]

    @property
    def state_covariance(self) -> Array:
        """The covariance of the states at each knot, (N + 1, n, n)."""
        return self._run.covariance[:, : self._model.n, : self._model.n]

    def percentile(self, metric: str, level: float) -> Estimate:
        """The value of a metric that a share `level` of the trials, such as 0.999, are within."""
        return Statistic(level).of(self._values_of(metric))

    def tail_mean(self, metric: str, level: float) -> Estimate:
        """The mean of the trials beyond that: the conditional value at risk, CVaR."""
        return Statistic(level, is_tail_mean=True).of(self._values_of(metric))

    def _values_of(self, metric: str) -> Array:
        if metric not in self.values:
            raise InputError(f"there is no metric {metric!r}, only {', '.join(self.values)}")
        return self.values[metric]

    def trajectories(self, indices: Sequence[int]) -> Trajectories:
        """Fly some of these trials again, with their full history."""
        if not self._run.flew_the_table:
            raise InputError("only a table's trials can be flown again")
        return fly_again(self._run.simulator, self.seed, indices)

    @cached_property
    def predicted(self) -> dict[str, Distribution]:
        """The metrics as the linear-Gaussian model expects them. It tends to be optimistic."""
        distributions = {}
        for name in self.values:
            sample = self._run.predicted_sample(name)
            if sample is not None:
                distributions[name] = Distribution.of(sample)
        return distributions

    @cached_property
    def constraints(self) -> list[ConstraintResult]:
        """Each chance constraint at each of its knots."""
        return [
            judged(
                bound.name,
                bound.knot,
                bound.risk,
                broken=int(self._run.tally.violations[i]),
                broken_in_failed=int(self._run.tally.violations_in_failed[i]),
                trials=self.trials,
                independent_trials=self._independent_trials,
                predicted=self._run.predicted_rate(bound),
            )
            for i, bound in enumerate(self._goals.bounds)
        ]

    @cached_property
    def requirement(self) -> ConstraintResult | None:
        """The scenario's requirement on its objective, judged as a constraint; None if none."""
        required = self._run.simulator.truth.requirement
        if required is None:
            return None
        name = objective_of(self)
        return judged(
            f"{name} at most {required.limit:g}",
            self._model.steps,
            required.risk,
            broken=int(np.count_nonzero(self.values[name] > required.limit)),
            broken_in_failed=self.failed,
            trials=self.trials,
            independent_trials=self._independent_trials,
        )

    @cached_property
    def terminal(self) -> list[TerminalResult]:
        """Each wanted mean at the last knot, and then any bound on the covariance there."""
        means = self._goals.terminal_mean
        results = [self._terminal_mean(state, wanted) for state, wanted in means.items()]
        if self._goals.terminal_covariance is not None:
            results.append(self._terminal_covariance(self._goals.terminal_covariance))
        return results

    def _terminal_mean(self, state: int, wanted: float) -> TerminalResult:
        mean = float(self.state_mean[-1, state])
        standard_error = math.sqrt(abs(self.state_covariance[-1, state, state]) / self.trials)
        tolerance = _STANDARD_ERRORS * standard_error + 1e-9 * abs(wanted)
        holds = not self.failed and abs(mean - wanted) <= tolerance
        name = f"mean of {self._goals.signal_names[state]}"
        return TerminalResult(name, wanted, mean, tolerance, holds)

    def _terminal_covariance(self, bound: Array) -> TerminalResult:
        if self.failed:
            ratio = math.inf
        else:
            variance_ratios, _ = eigh(self.state_covariance[-1], bound)
            ratio = float(variance_ratios.max())
        # In units of 1 / √trials, a sample variance has a standard error of √2, and the largest of
        # n lies above the truth by about 2 √(n − 1).
        bias = 2 * math.sqrt(len(bound) - 1)
        tolerance = (_STANDARD_ERRORS * math.sqrt(2) + bias) / math.sqrt(self.trials)
        return TerminalResult("covariance", 1, ratio, tolerance, ratio <= 1 + tolerance)

    def _is_broken_by_completed(self, result: ConstraintResult) -> bool:
        """Whether the completed trials alone break a constraint too often."""
        return is_refuted(result.measured - result.in_failed_trials, result.allowed, self.trials)

    @property
    def reasons(self) -> list[str]:
        """Why the verdict is fail, as sentences. What only failed trials break is not named."""
        reasons = []
        if self.failed:
            reasons.append(f"{self.failed:,} of the trials failed ({causes_of_failure(self)}).")
        if self.requirement and self._is_broken_by_completed(self.requirement):
            reasons.append(f"The requirement, {requirement_in_words(self)}, is not met.")
        reasons += self._constraint_reasons()
        if not self.failed:
            for condition in self.terminal:
                if not condition.holds:
                    reasons.append(f"The terminal {condition.name} does not hold.")
        return reasons

    def _constraint_reasons(self) -> list[str]:
        """A sentence for each broken constraint, with all the knots at which it is broken."""
        reasons = []
        broken_knots: dict[str, list[str]] = {}
        for constraint, bound in zip(self.constraints, self._goals.bounds, strict=True):
            if not self._is_broken_by_completed(constraint):
                continue
            if bound.at_end:
                reasons.append(f"The constraint {bound.name!r} does not hold.")
            else:
                broken_knots.setdefault(bound.name, []).append(str(bound.knot))
        for name, knots in broken_knots.items():
            reasons.append(f"The constraint {name!r} does not hold at knot {', '.join(knots)}.")
        return reasons

    @property
    def passed(self) -> bool:
        """No trial failed, and the requirement, constraints and terminal conditions all hold."""
        return not self.reasons

    @property
    def evidence(self) -> Literal["shown", "inconclusive"]:
        """Whether these trials show that the requirement and every constraint hold.

        That takes each rate's whole interval within the allowed rate, failures that are shown
        to be rarer than any of those, terminal conditions that hold, and a short enough step.
        """
        if self._run.step_warning:
            return "inconclusive"
        rates = judged_rates(self)
        if not all(rate.shown for rate in rates):
            return "inconclusive"
        if not all(condition.holds for condition in self.terminal):
            return "inconclusive"
        strictest = min((rate.allowed for rate in rates), default=0.0)
        if self.failed and not is_shown(self.failed / self.trials, strictest, self.trials):
            return "inconclusive"
        return "shown"

    def to_json(self) -> dict[str, Any]:
        """Plain data for `json.dumps`. A figure that failed trials make infinite is None."""
        metrics = {name: asdict(flown) for name, flown in self.metrics.items()}
        for name, linear in self.predicted.items():
            metrics[name]["predicted"] = {"mean": linear.mean, "p50": linear.p50, "p99": linear.p99}
        objective = objective_of(self)
        metrics[objective]["levels"] = {
            statistic.name: asdict(statistic.of(self.values[objective]))
            for statistic in further_statistics(self)
        }
        summary = {
            "trials": self.trials,
            "seed": self.seed,
            "failed": self.failed,
            "failures": self.failures,
            "verdict": "pass" if self.passed else "fail",
            "evidence": self.evidence,
            "requirement": asdict(self.requirement) if self.requirement else None,
            "metrics": metrics,
            "constraints": [asdict(constraint) for constraint in self.constraints],
            "terminal": [asdict(condition) for condition in self.terminal],
            "notes": self.notes,
        }
        return {key: json_ready(value) for key, value in summary.items()}


def _failures_by_cause(run: Run) -> dict[str, int]:
    failures = {}
    for outcome, count in enumerate(np.bincount(run.tally.outcome)):
        if outcome != COMPLETED and count > 0:
            failures[run.simulator.outcomes[outcome]] = int(count)
    return failures


def objective_of(results: Results) -> str:
    """The name of the objective, which is the first metric."""
    return next(iter(results.values))


def minimised_statistic(results: Results) -> Statistic:
    """The statistic of the objective that a design minimises; p99 if it is none of them."""
    tails = results._goals.tails
    return Statistic(1 - tails[0].risk, tails[0].is_mean) if len(tails) == 1 else _USUAL


def further_statistics(results: Results) -> list[Statistic]:
    """Those of the objective to report besides p99: the minimised one, and at the asked levels."""
    wanted = [minimised_statistic(results)]
    for level in results._run.simulator.truth.levels:
        wanted += [Statistic(level), Statistic(level, is_tail_mean=True)]
    by_name = {statistic.name: statistic for statistic in wanted}
    return [statistic for name, statistic in by_name.items() if name != _USUAL.name]


def run_of(results: Results) -> Run:
    """The simulator and the tallies that the results came from, for summaries and reports."""
    return results._run


def judged_rates(results: Results) -> list[ConstraintResult]:
    """The requirement, if there is one, and then the constraints."""
    required = [results.requirement] if results.requirement else []
    return [*required, *results.constraints]


def rates_in_words(results: Results) -> list[ConstraintResult]:
    """The same, with the requirement named as people read it."""
    rates = judged_rates(results)
    if results.requirement:
        rates[0] = replace(results.requirement, name=requirement_in_words(results))
    return rates


def worst_of_each(rates: Sequence[ConstraintResult]) -> list[int]:
    """For each name among `rates`, the index of the one that uses most of its allowed rate."""
    by_name: dict[str, list[int]] = {}
    for i, rate in enumerate(rates):
        by_name.setdefault(rate.name, []).append(i)
    return [
        max(indices, key=lambda i: rates[i].measured / rates[i].allowed)
        for indices in by_name.values()
    ]


def requirement_in_words(results: Results) -> str:
    """Such as "miss at most 3 km". The scenario must have a requirement."""
    required = results._run.simulator.truth.requirement
    assert required
    name = objective_of(results)
    words, _ = words_and_unit(name)
    return f"{words} at most {with_unit(f'{required.limit:g}', name)}"


def p99_in_words(results: Results) -> str:
    """Such as "the p99 of miss is 1.947 km"."""
    name = objective_of(results)
    words, _ = words_and_unit(name)
    p99 = results.metrics[name].p99
    if p99 == math.inf:
        return f"{words} has no p99, as over 1 % of the trials failed"
    return f"the p99 of {words} is {with_unit(figure(p99), name)}"


def causes_of_failure(results: Results) -> str:
    """Such as "3 escape, 1 impact"; "0" if no trial failed."""
    return ", ".join(f"{count:,} {cause}" for cause, count in results.failures.items()) or "0"
