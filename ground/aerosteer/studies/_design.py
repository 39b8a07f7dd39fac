"""Making a table for a case."""

import math
from dataclasses import replace

from ..common import DesignError, PathLike, Progress
from ..missions import Case
from ..sim.internal import Truth
from ..steering import Refinement, Solution, Training, TrustRegion
from ..steering.internal import finish, solve_convex, train
from ._differences import SETTINGS_KEY, stored_form
from ._notes import design_notes

# A start for training need not be the convex optimum.
_STARTING_ITERATIONS = 8
_STARTING_TOLERANCE = 1e-2
_EFFORT = {"steps", "trials", "seed"}  # the keys under `training` that are no mission's own


def design(
    case: Case, refine: bool, progress: Progress | None, checkpoint: PathLike | None = None
) -> Solution:
    """The convex stage and then, if it is wanted, refinement or training.

    The table records how it was made. `checkpoint` is as in `Training`.
    """
    if refine and case.design_task.training:
        solution = _trained(case, progress, checkpoint)
    else:
        solution = _refined(case, refine, progress)
    table = case.design_task.finished(solution.table)
    provenance = {
        **table.provenance,
        "scenario_sha256": case.sha256,
        **case.data_provenance,
        SETTINGS_KEY: stored_form(case.settings, knows_the_clock=table.progress is not None),
    }
    table = replace(table, provenance=provenance)
    return replace(solution, table=table, notes=(*design_notes(case, table), *solution.notes))


def _convex(case: Case, progress: Progress | None) -> Solution:
    task = case.design_task
    keys = case.settings.design
    max_iterations = keys.max_iterations
    tolerance = keys.tolerance
    if task.training:
        max_iterations = min(max_iterations, _STARTING_ITERATIONS)
        tolerance = max(tolerance, _STARTING_TOLERANCE)
    return solve_convex(
        task.problem,
        iterations=keys.iterations,
        max_iterations=max_iterations,
        tolerance=tolerance,
        trust=task.trust or TrustRegion(control=keys.control_trust),
        solver=keys.solver,
        regularise=keys.regularise,
        progress=progress,
    )


def _refined(case: Case, refine: bool, progress: Progress | None) -> Solution:
    """A table of the paper's law."""
    task = case.design_task
    solution = _convex(case, progress)
    solution = replace(solution, table=replace(solution.table, corridor=task.corridor))
    if task.training:
        note = "This is the convex stage's table, of the paper's law. Training would start from it."
        solution = replace(solution, notes=(*solution.notes, note))
    work = Refinement(**case.settings.refinement.model_dump(), step=task.training_step)
    return finish(task.truth or Truth(task.problem), solution, work if refine else None, progress)


def _trained(case: Case, progress: Progress | None, checkpoint: PathLike | None) -> Solution:
    """A table of the progress law. Training can do without the convex stage, if that fails."""
    make_task = case.design_task.training
    assert make_task
    keys = case.settings.model_dump(include={"training": _EFFORT}, exclude_none=True)["training"]
    options = Training(**{"steps": case.design_task.training_steps, **keys})
    convex = None
    notes = []
    try:
        convex = _convex(case, progress)
    except DesignError as error:
        reason = str(error).splitlines()[0].rstrip(":.")
        notes.append(f"Training started without feedback, as the convex stage failed: {reason}.")

    task = make_task(convex.table if convex else None)
    task = replace(task, identity=f"{case.sha256} {case.data_provenance}")
    table, trained = train(task, replace(options, checkpoint=checkpoint), progress)
    if trained.resumed_at is not None:
        notes.append(f"Training went on from step {trained.resumed_at:,}, where it had stopped.")
    solution = convex or Solution(table, cost=math.nan, converged=False, history=())
    return replace(solution, table=table, training=trained, notes=tuple(notes))
