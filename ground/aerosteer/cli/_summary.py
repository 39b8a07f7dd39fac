"""Designs and simulations, for people and as JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..common import figure, json_ready, setting_text
from ._terminal import say, show_notes, show_table

if TYPE_CHECKING:
    from ..scenario import Scenario
    from ..sim import Results, Study
    from ..steering import Solution
    from ..table import GuidanceTable

_LINE_WIDTH = 100


def design_json(scenario: Scenario, solution: Solution) -> dict[str, Any]:
    """What `design --json` prints."""
    return {
        "cost": solution.cost if solution.history else None,
        "iterations": solution.iterations,
        "converged": bool(solution.converged),
        "table_bytes": len(bytes(solution.table)),
        "refinement": _refinement_json(solution),
        "training": json_ready(asdict(solution.training)) if solution.training else None,
        "chosen_entry_angle_deg": _chosen_entry_angle(scenario, solution),
        "chosen": json_ready(_chosen(scenario, solution.table)),
        "notes": list(solution.notes),
    }


def _chosen(scenario: Scenario, table: GuidanceTable) -> dict[str, Any]:
    """By dotted key, what the scenario left open and the design chose."""
    from ..scenario.internal import case_of

    return dict(case_of(scenario).explain(table).chosen)


def _chosen_entry_angle(scenario: Scenario, solution: Solution) -> float | None:
    """In degrees, as the scenario would state it; None unless it is left to the design."""
    return _chosen(scenario, solution.table).get("entry.flight_path_angle_deg")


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


def show_design(scenario: Scenario, solution: Solution) -> None:
    """Print how each stage of the design ended, the table's size, its choices and the notes."""
    state = "converged" if solution.converged else "stopped"
    convex = f"The convex stage {state} after {solution.iterations} iterations"
    if not solution.training:
        say(f"{convex}, at cost {solution.cost:.6g}.")
    else:
        if solution.history:  # its cost is of another law, in another unit
            say(f"{convex}, and gave training its start.")
        _show_training(scenario, solution)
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
    _show_chosen(_chosen(scenario, solution.table))
    show_notes(solution.notes)


def _show_chosen(chosen: dict[str, Any]) -> None:
    """Print the keys and their values, as many to a line as fit."""
    if not chosen:
        return
    say("Chosen for you. To override one, set its key in the scenario, or use --set KEY=VALUE.")
    lines = [""]
    for key, value in chosen.items():
        item = f"   {key} = {setting_text(value)}"
        if lines[-1] and len(lines[-1]) + len(item) > _LINE_WIDTH:
            lines.append("")
        lines[-1] += item
    say("\n".join(lines))


def _show_training(scenario: Scenario, solution: Solution) -> None:
    trained = solution.training
    assert trained
    median = trained.median_costs[-1]
    bad = trained.bad_costs[-1]
    if math.isinf(median):
        outcome = "over half of its last ordinary trials failed"
    else:
        outcome = f"the cost of its last ordinary trials was {figure(median)} at the median, and "
        outcome += "over 5 % failed" if math.isinf(bad) else f"{figure(bad)} at the 95th percentile"
    say(f"Training, {trained.steps:,} steps: {outcome}.")
    if (angle := _chosen_entry_angle(scenario, solution)) is not None:
        say(f"The design chose an entry angle of {angle:.3f}°, which the table holds.")


def show_results(
    scenario: Scenario,
    results: Results,
    study: Study | None = None,
    problems: Sequence[str] = (),
) -> None:
    """Print a Monte Carlo's verdict, and then its figures and notes.

    `study` gives advice and figures to compare with, and `problems` more reasons to fail.
    """
    from ..sim.internal import constraint_rows, headline, level_rows, other_metrics, terminal_rows

    _show_verdict(results, problems)
    for line in study.advice if study else ():
        say(f"- {line}")
    entry = _entry_angle_text(scenario, results)
    say(f"\n{results.trials:,} trials, seed {results.seed}{entry}. Intervals are 95 %.\n")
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


def _show_verdict(results: Results, problems: Sequence[str]) -> None:
    from ..sim.internal import verdict_sentences

    if problems:
        say(" ".join(["Verdict: fail.", *results.reasons, *problems]), "bold red")
    elif not results.passed:
        say(" ".join(["Verdict: fail.", *verdict_sentences(results)]), "bold red")
    else:
        colour = "green" if results.evidence == "shown" else "yellow"
        say(" ".join(["Verdict: pass.", *verdict_sentences(results)]), f"bold {colour}")


def _entry_angle_text(scenario: Scenario, results: Results) -> str:
    """Such as ", entry at -9.800°", as the scenario would state it. Empty if it has no entry."""
    from ..scenario.internal import case_of
    from ..sim.internal import run_of

    in_table = case_of(scenario).explain(run_of(results).simulator.table).in_table
    if (angle := in_table.get("entry.flight_path_angle_deg")) is None:
        return ""
    settings = scenario.settings
    text = f", entry at {angle:.3f}°"
    if settings["entry"]["frame"] == "inertial":
        text += " (inertial)"
    if offset := settings["offsets"]["entry_flight_path_angle_deg"]:
        text += f" with an offset of {offset:+g}°"
    return text
