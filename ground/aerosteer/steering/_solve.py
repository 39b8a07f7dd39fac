"""The entry point: from a problem to a table that is safe to write."""

from dataclasses import replace

from ..common import InputError, Progress
from ..problem import Problem
from ..sim.internal import Truth
from ._solution import Solution
from .convex import TrustRegion, solve_convex
from .refinement import Refinement, commission, refine_table
from .training import ProgressLaw, Training, check_law, task_for, train


def solve(
    problem: Problem,
    *,
    iterations: int | None = None,
    max_iterations: int = 60,
    tolerance: float = 1e-4,
    trust: TrustRegion | None = None,
    solver: str | None = None,
    regularise: bool = True,
    refine: bool | Refinement = True,
    law: ProgressLaw | None = None,
    training: Training | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Design a table by successive convex programming, then refine it on simulated flights.

    Args:
        problem: The system, its uncertainty, and what is asked of its guidance.
        iterations: If given, take exactly this many steps in a fixed trust region, as the paper
            does. Otherwise the region adapts, and the iteration stops by `tolerance`.
        max_iterations: The most steps that the adaptive iteration takes.
        tolerance: It stops when a step promises to save less than this fraction of the cost.
        trust: How far the first step may move the nominal flight.
        solver: Any solver that cvxpy has installed. By default, OSQP or Clarabel.
        regularise: If the gains are fragile, design again for more navigation error, and say so
            in the solution's notes. If false, fragile gains are refused.
        refine: False stops after the convex stage. A `Refinement` sets how much work refinement
            may do.
        law: If given, the convex table is only the start for training a progress law of this
            shape, which takes the place of refinement.
        training: How much work that may do.
        progress: Called with the steps done and the most that there may be, in each stage.

    Returns:
        The table, with a record of how it was found.

    Raises:
        InfeasibleError: The constraints cannot be met.
        DesignError: No table was found, for another reason.
    """
    if law is None and training is not None:
        raise InputError("training is for a progress law; give law=ProgressLaw(...) too")
    if law is not None and refine is not True:
        raise InputError("refine is for the paper's law; a progress law takes training instead")
    if law is not None:
        check_law(problem, law)
    convex = solve_convex(
        problem, iterations, max_iterations, tolerance, trust, solver, regularise, progress
    )
    if law is not None:
        training = training or Training()
        task = task_for(problem, convex.table, law, training.seed)
        table, trained = train(task, training, progress)
        return replace(convex, table=table, training=trained, notes=())
    if refine is True:
        refine = Refinement()
    return finish(Truth(problem), convex, refine or None, progress)


def finish(
    truth: Truth, convex: Solution, refine: Refinement | None, progress: Progress | None
) -> Solution:
    """The convex solution with its final table: refined on `truth` unless `refine` is None, and
    then given what flight needs besides the law."""
    if refine is None:
        return replace(convex, table=commission(truth, convex.table))

    table, outcome = refine_table(truth, convex.table, refine, progress)
    notes = list(convex.notes)
    if table is convex.table:
        notes.append("Refinement found nothing that validates better, so this is the convex table.")
    if outcome.failed_after:
        notes.append(
            f"{outcome.failed_after:,} of {outcome.trials:,} validation trials fail under this "
            f"table; {outcome.failed_before:,} did before refinement."
        )
    if outcome.after.violation > 0:
        notes.append("On the validation trials, a constraint is still at or over its limit.")
    table = commission(truth, table)
    return replace(convex, table=table, refinement=outcome, notes=tuple(notes))
