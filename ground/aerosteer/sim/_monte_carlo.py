"""Many trials of one table."""

from collections.abc import Callable
from functools import partial

from .._errors import InputError
from .._parallel import in_threads, serial_blas
from .._problem.problem import Problem
from .._types import Progress
from ..table import GuidanceTable
from ._dispersions import BLOCK, Stream
from ._results import Results
from ._simulator import Runtime, Simulator, TableLaw, Truth
from ._tally import Tallier, Tally

DEFAULT_TRIALS = 5000
MAX_TRIALS = 20_000_000


def simulate(
    problem: Problem,
    table: GuidanceTable,
    trials: int = DEFAULT_TRIALS,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Results:
    """Fly a table's bytes through the C runtime on the nonlinear problem.

    Trial i depends on `seed` and i alone, not on `trials` or `threads`, and no design uses it.
    """
    return monte_carlo(Truth(problem), table, trials, seed, threads, progress)


def check_run(trials: int, seed: int, threads: int | None) -> None:
    if not 1 <= trials <= MAX_TRIALS:
        raise InputError(f"the number of trials must be 1 to {MAX_TRIALS:,}, not {trials:,}")
    if seed < 0:
        raise InputError(f"the seed must be zero or positive, not {seed}")
    if threads is not None and not 1 <= threads <= 1024:
        raise InputError(f"the number of threads must be 1 to 1024, not {threads}")


def monte_carlo(
    truth: Truth,
    table: GuidanceTable,
    trials: int,
    seed: int,
    threads: int | None = None,
    progress: Progress | None = None,
    stream: Stream = Stream.REPORT,
) -> Results:
    check_run(trials, seed, threads)
    with serial_blas():
        simulator = Simulator(truth, table)
    runtime = partial(TableLaw, table.for_flight())
    return fly_trials(simulator, runtime, trials, seed, threads, progress, stream)


def fly_trials(
    simulator: Simulator,
    runtime: Callable[[int], Runtime],
    trials: int,
    seed: int,
    threads: int | None = None,
    progress: Progress | None = None,
    stream: Stream = Stream.REPORT,
) -> Results:
    """`runtime(lanes)` makes the law."""
    tallier = Tallier(simulator)

    def fly_block(block: int) -> Tally:
        count = min(BLOCK, trials - block * BLOCK)
        law = runtime(count)
        flights = simulator.fly(law.law, simulator.dispersions.block(seed, stream, block))
        law.check()
        return tallier(flights, count)

    parts = []
    for part in in_threads(fly_block, range(-(-trials // BLOCK)), threads):
        parts.append(part)
        if progress:
            progress(min(len(parts) * BLOCK, trials), trials)
    return Results(simulator, tallier, Tally.join(parts), seed)
