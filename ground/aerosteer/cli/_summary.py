"""Designs and simulations, for people and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..common import json_ready
from ._terminal import say, show_notes, show_table

if TYPE_CHECKING:
    from ..sim import Results, Study
    from ..steering import Solution


def design_json(solution: Solution) -> dict[str, Any]:
    """What `design --json` prints."""
    return {
        "cost": solution.cost if solution.history else None,
        "iterations": solution.iterations,
        "converged": bool(solution.converged),
        "table_bytes": len(bytes(solution.table)),
        "refinement": _refinement_json(solution),
        "training": json_ready(asdict(solution.training)) if solution.training else None,
        "notes": list(solution.notes),
    }


def _refinement_json(solution: Solution) -> dict[str, Any] | None:
    refined = solution.refinement
    if not refined:
        return None
    return {
        "rounds": refined.rounds,
        "before": refined.before._asdict(),
        "after": refined.after._asdict(),
        "validation_trials": refined.trials,
        "failed_before": refined.failed_before,
        "failed_after": refined.failed_after,
    }


def _score_text(cost: float, violation: float) -> str:
    return f"{cost:.5g} ({'over' if violation else 'within'} the constraints)"


def show_design(solution: Solution) -> None:
    """Print how each stage of the design ended, the table's size, and the notes."""
    state = "converged" if solution.converged else "stopped"
    if solution.history:
        say(
            f"The convex stage {state} after {solution.iterations} iterations, "
            f"at cost {solution.cost:.6g}."
        )
    if trained := solution.training:
        say(
            f"Training, {trained.steps:,} steps: the cost of its last ordinary trials was "
            f"{trained.median_costs[-1]:.4g} at the median, and {trained.bad_costs[-1]:.4g} at the "
            "95th percentile."
        )
    if refined := solution.refinement:
        before = _score_text(refined.before.cost, refined.before.violation)
        after = _score_text(refined.after.cost, refined.after.violation)
        say(f"Refinement, {refined.rounds} rounds: validation cost {before}, then {after}.")
        if refined.failed_before:
            say(
                f"Of its {refined.trials:,} validation trials, {refined.failed_before:,} failed "
                f"before and {refined.failed_after:,} after."
            )
    say(f"The table takes {len(bytes(solution.table)):,} bytes.")
    show_notes(solution.notes)


def show_results(
    results: Results, study: Study | None = None, problems: Sequence[str] = ()
) -> None:
    """Print a Monte Carlo's figures, notes and verdict.

    `study` gives figures to compare with, and `problems` more reasons to fail.
    """
    from ..sim.internal import (
        constraint_rows,
        headline,
        level_rows,
        other_metrics,
        terminal_rows,
        verdict_sentences,
    )

    say(f"{results.trials:,} trials, seed {results.seed}. Intervals are 95 %.\n")
    tables = (
        headline(results, study),
        level_rows(results),
        other_metrics(results),
        constraint_rows(results),
        terminal_rows(results),
    )
    for header, *rows in tables:
        if rows:
            show_table(header, rows)
    show_notes(results.notes)
    if problems:
        say(" ".join(["Verdict: fail.", *results.reasons, *problems]), "bold red")
    elif not results.passed:
        say(" ".join(["Verdict: fail.", *verdict_sentences(results)]), "bold red")
    else:
        colour = "green" if results.evidence == "shown" else "yellow"
        say(" ".join(["Verdict: pass.", *verdict_sentences(results)]), f"bold {colour}")
