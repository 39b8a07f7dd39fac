"""The table beside other laws, on the same trials."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..common import InputError, json_ready
from ..missions import Case
from ..sim import Estimate, Results
from ..sim.internal import (
    Decision,
    MonteCarlo,
    PythonLaw,
    Runtime,
    Simulator,
    difference_text,
    minimised_statistic,
    objective_of,
    paired_difference,
    run_of,
    seconds_per_call,
)
from ..table import GuidanceTable
from ._notes import flight_notes
from ._options import RunOptions
from ._usual_flights import UsualFlights

UserLaw: TypeAlias = Callable[[float, list[float], list[float]], Any]
"""law(t, x, sensed) gives the controls. For flight, `sensed` is the drag and the lift, m/s²."""

_OPEN_LOOP_NOTE = (
    "It is the table without its gains and hinges. It was not designed to fly so, and is a poor "
    "reference."
)


@dataclass(frozen=True, eq=False)
class Compared:
    """One law's part in a comparison."""

    results: Results
    seconds_per_call: float
    """The mean time of the law itself, on this machine."""
    minus_table: Estimate | None = None
    """The statistic that a design minimises, for this law less for the table, paired trial by
    trial. It is positive where the table is better, and None for the table itself."""

    def __str__(self) -> str:
        lines = [str(self.results), "", f"A call takes {self.seconds_per_call * 1e6:.3g} µs."]
        if self.minus_table:
            statistic = minimised_statistic(self.results).name
            lines.append(f"Its {statistic}, less the table's: {difference_text(self.minus_table)}.")
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        summary = {**self.results.to_json(), "seconds_per_call": self.seconds_per_call}
        if self.minus_table:
            statistic = minimised_statistic(self.results).name
            summary["minus_table"] = json_ready(
                {"statistic": statistic, **asdict(self.minus_table)}
            )
        return summary


def compare(
    case: Case, table: GuidanceTable, laws: Mapping[str, UserLaw], options: RunOptions
) -> dict[str, Compared]:
    """Fly the table, open loop, the mission's usual law and the user's `laws`."""
    runs, own_notes = _monte_carlos(case, table, laws, options.seed)
    notes = flight_notes(case, table, options.trials)
    compared: dict[str, Compared] = {}

    def report(done: int, total: int) -> None:
        if options.progress:
            options.progress(len(compared) * total + done, len(runs) * total)

    for name, run in runs.items():
        threads = 1 if name in laws else options.threads  # Python runs one thread at a time
        results = run.results(options.trials, threads, report)
        results.notes += [*notes, *own_notes.get(name, [])]
        seconds = seconds_per_call(run.simulator, run.law, options.seed)
        difference = difference_from_table(results, compared["table"].results) if compared else None
        compared[name] = Compared(results, seconds, difference)
    return compared


def difference_from_table(other: Results, of_table: Results) -> Estimate:
    """What `Compared.minus_table` holds."""
    objective = objective_of(of_table)
    return paired_difference(
        minimised_statistic(of_table),
        other.values[objective],
        of_table.values[objective],
        run_of(of_table).simulator.truth.distinct_trials,
    )


def _monte_carlos(
    case: Case, table: GuidanceTable, laws: Mapping[str, UserLaw], seed: int
) -> tuple[dict[str, MonteCarlo], dict[str, Sequence[str]]]:
    """By the name of each law: its Monte Carlo, and any notes on it alone."""
    notes: dict[str, Sequence[str]] = {}
    truth = case.truth(table)
    runs = {
        "table": MonteCarlo(Simulator(truth, table), seed),
        "open-loop": MonteCarlo(Simulator(truth, table.without_feedback()), seed),
    }
    if table.progress:
        notes["open-loop"] = [_OPEN_LOOP_NOTE]
    rivals = case.rivals(table)
    simulator = rivals.simulator(table)
    loaded = simulator.table.for_flight()

    def monte_carlo(law: Callable[[int], Runtime]) -> MonteCarlo:
        return MonteCarlo(
            simulator, seed, lambda lanes: simulator.with_switching(law(lanes), loaded)
        )

    if rivals.usual_law:
        usual = rivals.usual_law()
        flights = UsualFlights(usual, rivals, simulator, case.settings.model_dump()["baseline"])
        runs[usual.name] = MonteCarlo(flights.simulator, seed, flights.runtime)
        notes[usual.name] = flights.notes
    for name, law in laws.items():
        if name in runs or not callable(law):
            raise InputError(f"law {name!r} must be callable, and not be named {', '.join(runs)}")
        runs[name] = monte_carlo(partial(_user_law, name, law, simulator, rivals.for_users))
    return runs, notes


def _user_law(
    name: str, law: UserLaw, simulator: Simulator, sensed: Sequence[str], lanes: int
) -> PythonLaw:
    """Each trial gets its own copy of the callable, so an object can keep state."""
    truth = simulator.truth
    states = simulator.model.samples.count
    controls = simulator.model.m
    places = [truth.channels.index(channel) for channel in sensed]
    lower, upper = simulator.table.limits.tolist()
    copies = [law] * lanes

    def reset(lane: int) -> None:
        copies[lane] = deepcopy(law)

    def update(lane: int, t: float, channels: list[float]) -> Decision:
        given = copies[lane](t, channels[:states], [channels[place] for place in places])
        try:
            demand = np.asarray(given, dtype=float).reshape(controls).tolist()
        except (TypeError, ValueError):
            raise InputError(
                f"law {name!r} must return {controls} numbers, not {given!r}"
            ) from None
        limited = zip(demand, lower, upper, strict=True)
        return Decision([min(max(value, low), high) for value, low, high in limited], demand)

    return PythonLaw(update, reset, lanes, len(truth.channels), controls)
