"""Designs and simulations, for people and as JSON."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ._terminal import say, show_table

if TYPE_CHECKING:
    from ..sim import Results
    from ..sim._results import ConstraintResult
    from ..steering import Solution


def design_json(solution: Solution) -> dict[str, Any]:
    return {
        "cost": solution.cost,
        "iterations": solution.iterations,
        "converged": bool(solution.converged),
        "table_bytes": len(bytes(solution.table)),
        "notes": list(solution.notes),
    }


def show_design(solution: Solution) -> None:
    state = "converged" if solution.converged else "stopped"
    say(
        f"Design {state} after {solution.iterations} iterations. Predicted cost "
        f"{solution.cost:.6g}; the table takes {len(bytes(solution.table)):,} bytes."
    )
    for note in solution.notes:
        say(f"Note: {note}", "yellow")


def figure(value: float) -> str:
    """A metric. It is infinite only where failed trials reach."""
    return "failed" if value == math.inf else f"{value:.4g}" if math.isfinite(value) else "-"


def percent(rate: float) -> str:
    return f"{100 * rate:.3f} %" if math.isfinite(rate) else "-"


def _failures(results: Results) -> str:
    causes = ", ".join(f"{count:,} {cause}" for cause, count in results.failures.items())
    return causes or "0"


def show_simulation(results: Results, open_loop: Results) -> None:
    say(f"{results.trials:,} trials, seed {results.seed}. Intervals are 95 %.\n")
    for name, flown in results.metrics.items():
        unguided, predicted = open_loop.metrics[name], results.predicted.get(name)
        rows = [
            [key, *(figure(getattr(d, key, math.nan)) for d in (unguided, predicted, flown))]
            for key in ("mean", "p50", "p99")
        ]
        bounded = [(d.p99_interval, run) for d, run in ((unguided, open_loop), (flown, results))]
        before, after = (_interval(*pair) for pair in bounded)
        rows.append(["p99 interval", before, "", after])
        rows.append(["failed trials", _failures(open_loop), "", _failures(results)])
        show_table([name, "open loop", "closed loop, predicted", "closed loop, flown"], rows)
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
    say(verdict(results), "bold green" if results.passed else "bold red")


def _interval(interval: tuple[float, float], results: Results) -> str:
    lower, upper = interval
    unbounded = upper == math.inf and not results.failed  # too few trials to bound it
    return f"{figure(lower)} to {'unknown' if unbounded else figure(upper)}"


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


def verdict(results: Results) -> str:
    if results.passed:
        return "Verdict: pass. No trial failed, and every constraint holds."
    reasons = [f"{results.failed:,} trials failed ({_failures(results)})."] * bool(results.failed)
    broken: dict[str, list[str]] = {}
    for constraint in results.constraints:
        if not constraint.holds:
            broken.setdefault(constraint.name, []).append(str(constraint.knot))
    for name, knots in broken.items():
        reasons.append(f"The constraint {name!r} does not hold at knot {', '.join(knots)}.")
    reasons += [f"The terminal {t.name} does not hold." for t in results.terminal if not t.holds]
    return " ".join(["Verdict: fail.", *reasons])
