"""Flying a table in a case's truth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..missions import Case
from ..numerics import Array, in_threads
from ..sim import Results, Study, Trajectories
from ..sim.internal import Simulator, Stream, blocks_for, fly_again, run_of
from ..table import GuidanceTable
from ._diagnosis import diagnosis
from ._notes import flight_notes
from ._options import RunOptions
from .campaigns import run_campaign

_MOST_COMPARED = 20_000


def simulate_case(
    case: Case, table: GuidanceTable, options: RunOptions, varied: str | None = None
) -> Results:
    """The Monte Carlo, with its notes. A key that is `varied` on purpose is not remarked on."""
    results = run_campaign(case, table, options)
    results.notes += flight_notes(case, table, options.trials, varied)
    return results


def study(case: Case, table: GuidanceTable, options: RunOptions) -> Study:
    """The Monte Carlo, beside open loop and perfect knowledge on its first trials."""
    results = simulate_case(case, table, options)
    count = min(results.trials, _MOST_COMPARED)
    if count < results.trials:
        results.notes.append(f"The figures beside closed loop are for the first {count:,} trials.")
    beside = replace(options, trials=count, campaign=None, scheduler=None, progress=None)
    open_loop = simulate_case(case, table.without_feedback(), beside)
    if run_of(open_loop).step_warning and not run_of(results).step_warning:
        results.notes.append("The integration step is too long for the open-loop figures.")
    perfect = _perfect_knowledge(case, run_of(results).simulator, beside)
    advice = diagnosis(case, table, results, perfect)
    return Study(results, open_loop, perfect, case.settings.model_dump(), advice=advice)


def _perfect_knowledge(case: Case, simulator: Simulator, options: RunOptions) -> dict[str, Array]:
    if (perfect_knowledge := case.rivals(simulator.table).perfect_knowledge) is None:
        return {}
    fly = perfect_knowledge(simulator)

    def block(number: int) -> dict[str, Array]:
        draws = simulator.dispersions.block(options.seed, Stream.REPORT, number)
        return dict(fly(draws))

    parts = list(in_threads(block, range(blocks_for(options.trials)), options.threads))
    return {
        metric: np.concatenate([part[metric] for part in parts])[: options.trials]
        for metric in parts[0]
    }


def trajectories(
    case: Case, table: GuidanceTable, indices: Sequence[int], seed: int
) -> Trajectories:
    """Some of the Monte Carlo's trials, with their full history."""
    return fly_again(Simulator(case.truth(table), table), seed, indices)
