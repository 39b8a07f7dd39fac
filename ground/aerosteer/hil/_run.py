"""Trials flown one at a time, with every command coming over the link."""

from collections.abc import Sequence

import numpy as np

from ..common import PathLike, Progress, check_writable
from ..numerics import positive
from ..problem import Problem
from ..scenario import Scenario
from ..scenario.internal import case_of
from ..sim.internal import (
    MonteCarlo,
    PythonLaw,
    Simulator,
    Tallier,
    Truth,
    check_run,
    draws_of,
    problem_notes,
    trajectories_of,
)
from ..studies import flight_notes
from ..table import GuidanceTable
from ._computer import FlightComputer
from ._faults import Faults, FaultyPort
from ._log import Log
from ._ports import open_port
from ._remote_law import Pacing, RemoteLaw
from ._results import HilResults


def run_hil(
    world: Scenario | Problem,
    table: GuidanceTable,
    trials: int | Sequence[int] = 10,
    *,
    target: str | None = None,
    link: str | None = None,
    baud: int = 115_200,
    seed: int | None = None,
    faults: Faults | None = None,
    pacing: Pacing | None = None,
    timeout: float = 5.0,
    log: PathLike | None = None,
    history: bool = False,
    progress: Progress | None = None,
) -> HilResults:
    """Fly the first `trials` trials of `simulate`, or those with the given indices.

    `target` is built and started: host (the default), cortex-m7, cortex-m4f or powerpc. `link` is
    instead a pyserial URL of a computer that is running, on a line of `baud` bits a second. Raises
    `LinkError` if one is silent for `timeout` seconds. The log is written even then.
    """
    indices = range(trials) if isinstance(trials, int) else trials
    faults = faults or Faults()
    if seed is None:
        seed = case_of(world).settings.simulation.seed if isinstance(world, Scenario) else 0
    check_run(len(indices), seed, None)
    positive("the timeout", timeout)
    if link:
        positive("the baud rate", baud)
    if log:
        check_writable(log)
    truth = case_of(world).truth(table) if isinstance(world, Scenario) else Truth(world)
    simulator = Simulator(truth, table)
    tallier = Tallier(simulator)
    step_log = Log(bytes(table), uses_front_end=truth.front_end is not None) if log else None

    tallies = []
    with open_port(target, link, baud) as port:
        faulty_port = FaultyPort(port, faults, np.random.default_rng(seed), waits=bool(pacing))
        computer = FlightComputer(faulty_port, timeout, baud if link else None)
        computer.install(bytes(table))
        remote = RemoteLaw(computer, simulator, faults, pacing, step_log)
        run = remote.counts
        law = PythonLaw(
            remote.update,
            remote.reset,
            lanes=1,
            channels=simulator.sense.rows,
            controls=len(simulator.plan.controls),
        )
        try:
            for index in indices:
                draws = draws_of(simulator, seed, [index])
                remote.prepare(index, seed)
                flights = simulator.fly(law, draws, history)
                if history:
                    run.trajectories.append(trajectories_of(simulator, [index], draws, flights))
                tallies.append(tallier(flights, 1))
                if progress:
                    progress(len(tallies), len(indices))
        finally:
            if step_log and log:
                step_log.save(log)

    run.results = MonteCarlo(simulator, seed).gather(tallies)
    if isinstance(world, Scenario):
        run.results.notes += flight_notes(case_of(world), table, len(indices))
    else:
        run.results.notes += problem_notes(world, table)
    run.injected += faulty_port.injected
    run.retries = computer.retries
    run.worst_step_instructions = computer.worst_instructions or None
    return run
