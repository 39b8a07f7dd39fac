"""The table beside other laws, on the same trials."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from aerosteer_flight import Guidance

from .._errors import InputError
from .._symbolic import WIDTH
from .._types import Progress
from ..sim import Results
from ..sim._monte_carlo import Flier, check_run
from ..sim._python_law import PythonLaw
from ..sim._simulator import Runtime, Simulator, TableLaw
from ..sim._timing import seconds_per_call
from ..table import GuidanceTable

if TYPE_CHECKING:
    from ._scenario import Scenario

UserLaw: TypeAlias = Callable[[float, list[float], list[float]], Any]
"""law(t, x, sensed) gives the controls. For flight, `sensed` is the drag and the lift, m/s²."""


@dataclass(frozen=True, eq=False)
class Compared:
    results: Results
    seconds_per_call: float
    """The mean time of the law itself, on this machine."""

    def to_json(self) -> dict[str, Any]:
        return {**self.results.to_json(), "seconds_per_call": self.seconds_per_call}


def compare(
    scenario: Scenario,
    table: GuidanceTable,
    laws: Mapping[str, UserLaw],
    trials: int,
    seed: int,
    threads: int | None,
    progress: Progress | None,
) -> dict[str, Compared]:
    check_run(trials, seed, threads)
    loaded, open_table, truth = table.for_flight(), table.without_feedback(), scenario._truth(table)
    sensing = Simulator(scenario._sensing(truth), table)
    runs: dict[str, tuple[Simulator, Callable[[int], Runtime]]] = {
        "table": (Simulator(truth, table), partial(TableLaw, loaded)),
        "open-loop": (Simulator(truth, open_table), partial(TableLaw, open_table.for_flight())),
    }
    if baseline := scenario._baseline(table):
        runs[baseline.name] = sensing, partial(baseline.law, scenario.settings["baseline"], loaded)
    for name, law in laws.items():
        if name in runs or not callable(law):
            raise InputError(f"law {name!r} must be callable, and not be named {', '.join(runs)}")
        runs[name] = sensing, partial(_user_law, name, law, sensing)

    notes = scenario._simulation_notes(table, trials)
    compared: dict[str, Compared] = {}
    for name, (simulator, runtime) in runs.items():

        def report(done: int, total: int) -> None:
            if progress:
                progress(len(compared) * total + done, len(runs) * total)

        results = Flier(simulator, seed, runtime).results(
            trials, 1 if name in laws else threads, report
        )
        results.notes += notes
        if simulator is sensing:
            results._flew_the_table = False
        compared[name] = Compared(results, seconds_per_call(simulator, runtime(WIDTH), seed))
    return compared


def _user_law(name: str, law: UserLaw, simulator: Simulator, lanes: int) -> PythonLaw:
    """Each trial gets its own copy of the callable, so an object can keep state."""
    table, (n, m) = simulator.table, (simulator.model.n, simulator.model.m)
    loaded, (lower, upper) = replace(table, test_samples=None).for_flight(), table.limits.tolist()
    copies, lateral = [law] * lanes, [Guidance(loaded) for _ in range(lanes)]

    def reset(lane: int) -> None:
        copies[lane] = deepcopy(law)
        lateral[lane].reset()

    def update(
        lane: int, t: float, sensed: list[float]
    ) -> tuple[Sequence[float], Sequence[float], int]:
        given = copies[lane](t, sensed[:n], sensed[n + 1 :])
        try:
            demand = np.asarray(given, dtype=float).reshape(m).tolist()
        except (TypeError, ValueError):
            raise InputError(f"law {name!r} must return {m} numbers, not {given!r}") from None
        command = [
            min(max(d, low), high) for d, low, high in zip(demand, lower, upper, strict=True)
        ]
        return command, demand, lateral[lane].bank_sign(sensed[:n], sensed[n])

    return PythonLaw(update, reset, lanes, simulator.kernels["sense"].rows, m)
