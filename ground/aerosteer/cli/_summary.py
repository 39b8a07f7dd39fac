"""Designs and simulations, for people and as JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ._terminal import say, show_table

if TYPE_CHECKING:
    from ..scenario._study import Study
    from ..sim import Results
    from ..sim._results import ConstraintResult
    from ..sim._statistics import Distribution
    from ..steering import Solution


def design_json(solution: Solution) -> dict[str, Any]:
    return {
        "cost": solution.cost,
        "iterations": solution.iterations,
        "converged": bool(solution.converged),
        "table_bytes": len(bytes(solution.table)),
        "refinement": solution.refinement
        and {
            "rounds": solution.refinement.rounds,
            "before": solution.refinement.before._asdict(),
            "after": solution.refinement.after._asdict(),
        },
        "notes": list(solution.notes),
    }


def show_design(solution: Solution) -> None:
    state = "converged" if solution.converged else "stopped"
    say(
        f"The convex stage {state} after {solution.iterations} iterations, "
        f"at cost {solution.cost:.6g}."
    )
    if refined := solution.refinement:
        before, after = (
            f"{score.cost:.5g} ({'over' if score.violation else 'within'} the constraints)"
            for score in (refined.before, refined.after)
        )
        say(f"Refinement, {refined.rounds} rounds: validation cost {before}, then {after}.")
    say(f"The table takes {len(bytes(solution.table)):,} bytes.")
    for note in solution.notes:
        say(f"Note: {note}", "yellow")


def figure(value: float) -> str:
    """A metric. It is infinite only where failed trials reach."""
    return (
        "failed"
        if value == math.inf
        else f"{value:#.4g}".rstrip(".")
        if math.isfinite(value)
        else "-"
    )


def percent(rate: float) -> str:
    return f"{100 * rate:.3f} %" if math.isfinite(rate) else "-"


def failures(results: Results) -> str:
    causes = ", ".join(f"{count:,} {cause}" for cause, count in results.failures.items())
    return causes or "0"


def show_results(
    results: Results, study: Study | None = None, problems: Sequence[str] = ()
) -> None:
    """`study` gives figures to compare with, and `problems` more reasons to fail."""
    say(f"{results.trials:,} trials, seed {results.seed}. Intervals are 95 %.\n")
    (name, flown), *others = results.metrics.items()
    columns = {}
    if study:
        columns["open loop"] = column(study.open_loop.metrics[name], failures(study.open_loop))
    if predicted := results.predicted.get(name):
        columns["predicted"] = [*column(predicted, "")[:3], "", ""]
    columns["closed loop"] = column(flown, failures(results))
    if study and (perfect := study.perfect_knowledge.get(name)):
        columns["perfect knowledge"] = column(perfect.metric, f"{perfect.failed:,}")
    labels = ["mean", "p50", "p99", "p99 interval", "failed trials"]
    show_table([name, *columns], zip(labels, *columns.values(), strict=True))
    if others:
        show_table(
            ["closed loop", "mean", "p50", "p99"],
            ([key, *column(metric, "")[:3]] for key, metric in others),
        )
    if results.constraints:
        header = ["constraint", "knot", "allowed", "predicted", "measured", "interval", "holds"]
        show_table(header, map(_constraint_row, results.constraints))
    if results.terminal:
        rows = [
            [
                t.name,
                *(f"{x:.6g}" for x in (t.wanted, t.measured)),
                f"{t.tolerance:.2g}",
                _yes(t.holds),
            ]
            for t in results.terminal
        ]
        show_table(["at the last knot", "wanted", "measured", "sampling error", "holds"], rows)
    for note in results.notes:
        say(f"Note: {note}", "yellow")
    if reasons := [*results.reasons, *problems]:
        say(" ".join(["Verdict: fail.", *reasons]), "bold red")
    else:
        say("Verdict: pass. No trial failed, and every constraint holds.", "bold green")


def column(metric: Distribution, failures: str) -> list[str]:
    lower, upper = metric.p99_interval
    too_few = upper == math.inf and metric.mean < math.inf
    interval = f"{figure(lower)} to {'unknown' if too_few else figure(upper)}"
    return [*map(figure, (metric.mean, metric.p50, metric.p99)), interval, failures]


def _yes(holds: bool) -> str:
    return "yes" if holds else "NO"


def _constraint_row(c: ConstraintResult) -> list[str]:
    interval = f"{100 * c.interval[0]:.3f} to {percent(c.interval[1])}"
    holds = "within sampling error" if c.holds and c.measured > c.allowed else _yes(c.holds)
    return [
        c.name,
        str(c.knot),
        *map(percent, (c.allowed, c.predicted, c.measured)),
        interval,
        holds,
    ]
