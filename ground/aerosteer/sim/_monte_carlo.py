"""Many trials of one law."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..common import InputError, Progress
from ..numerics import in_threads
from ..problem import Problem, model_of
from ..table import GuidanceTable
from ..table.internal import planned
from ._dispersions import BLOCK, Stream
from ._laws import Runtime
from ._prediction import entry_of
from ._records import Draws
from ._results import Results
from ._run import Run
from ._simulator import Simulator
from ._step_check import step_warning
from ._tally import Tallier, Tally
from ._truth import Truth

MAX_TRIALS = 20_000_000
MAX_THREADS = 1024
CHUNK = 32 * BLOCK
"""Trials are summed, stored and shared out in chunks of this many."""


def simulate(
    problem: Problem,
    table: GuidanceTable,
    trials: int = 5000,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Results:
    """Fly a table's bytes through the C runtime on the nonlinear problem.

    Trial i depends on `seed` and i alone, not on `trials` or `threads`, and no design uses it.
    """
    check_run(trials, seed, threads)
    simulator = Simulator(Truth(problem), table)
    results = MonteCarlo(simulator, seed).results(trials, threads, progress)
    results.notes += problem_notes(problem, table)
    return results


def problem_notes(problem: Problem, table: GuidanceTable) -> list[str]:
    """A note for each part of the problem that is not flown, because the table has its own."""
    model = model_of(problem)
    table = planned(table)
    overruled = {
        "initial_mean": (model.initial_mean, entry_of(model, table)),
        "control_limits": (model.limits, table.limits),
    }
    return [
        f"The problem's {name}, {given.tolist()}, acts on a design alone. The trials fly the "
        f"table's, {flown.tolist()}."
        for name, (given, flown) in overruled.items()
        if not np.allclose(given, flown, rtol=1e-9, atol=0)
    ]


def check_run(trials: int, seed: int, threads: int | None) -> None:
    """Refuse a size, a seed or a number of threads that is out of range."""
    if not 1 <= trials <= MAX_TRIALS:
        raise InputError(f"the number of trials must be 1 to {MAX_TRIALS:,}, not {trials:,}")
    if seed < 0:
        raise InputError(f"the seed must be zero or positive, not {seed}")
    if threads is not None and not 1 <= threads <= MAX_THREADS:
        raise InputError(f"the number of threads must be 1 to {MAX_THREADS}, not {threads}")


def chunks(trials: int) -> list[range]:
    """The indices of the first `trials` trials, chunk by chunk."""
    return [range(first, min(first + CHUNK, trials)) for first in range(0, trials, CHUNK)]


def _blocks_of(chunk: range) -> list[range]:
    """The indices of a chunk's trials, block by block."""
    return [chunk[first : first + BLOCK] for first in range(0, len(chunk), BLOCK)]


class MonteCarlo:
    """Flies the simulator's table, or else the law that `other_law(lanes)` makes."""

    def __init__(
        self,
        simulator: Simulator,
        seed: int,
        other_law: Callable[[int], Runtime] | None = None,
        stream: Stream = Stream.REPORT,
    ) -> None:
        self.simulator = simulator
        self.seed = seed
        self.law = other_law or partial(simulator.table_law, simulator.table.for_flight())
        self.tallier = Tallier(simulator)
        self._flies_the_table = other_law is None
        self._stream = stream

    def _block(self, trials: range) -> Tally:
        """Fly these trials, which start a block and do not go past its end."""
        draws = self.simulator.dispersions.block(self.seed, self._stream, trials.start // BLOCK)
        flights = self.simulator.fly(self.law(len(trials)), draws)
        return self.tallier(flights, len(trials))

    def tallies(
        self, wanted: list[range], threads: int | None, flown: Callable[[int], None] | None = None
    ) -> Iterator[Tally]:
        """A tally for each wanted chunk. `flown` is told the size of each block as it ends."""
        blocks = (block for chunk in wanted for block in _blocks_of(chunk))
        block_tallies = in_threads(self._block, blocks, threads)
        for chunk in wanted:
            parts = []
            for block in _blocks_of(chunk):
                parts.append(next(block_tallies))
                if flown:
                    flown(len(block))
            yield Tally.join(parts)

    def results(
        self, trials: int, threads: int | None = None, progress: Progress | None = None
    ) -> Results:
        """Fly the first `trials` trials."""
        parts = self.tallies(chunks(trials), threads, counter(progress, trials))
        return self.gather(list(parts))

    def gather(self, parts: list[Tally]) -> Results:
        """The results of all the parts, with the integration step checked on a few trials."""
        tally = Tally.join(parts)
        warning = step_warning(self.simulator, self.law, self.seed, self._stream, tally)
        run = Run(self.simulator, self.tallier, tally, self.seed, self._flies_the_table, warning)
        return Results(run)


def results_of(simulator: Simulator, seed: int, draws: Draws, trials: int) -> Results:
    """Fly the table on the first `trials` of these draws. The integration step is not checked."""
    tallier = Tallier(simulator)
    flights = simulator.fly(simulator.table_law(simulator.table.for_flight(), trials), draws)
    tally = tallier(flights, trials)
    return Results(Run(simulator, tallier, tally, seed, flew_the_table=True, step_warning=None))


def counter(progress: Progress | None, total: int) -> Callable[[int], None]:
    """A function that takes a count of work just done, and tells `progress` the sum so far."""
    done = 0

    def add(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    return add
