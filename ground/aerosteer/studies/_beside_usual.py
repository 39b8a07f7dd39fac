"""A short comparison of a flown table with the mission's usual law, for the report."""

from dataclasses import dataclass

from ..missions import Case
from ..sim import Estimate, Results
from ..sim.internal import MonteCarlo, run_of
from ..table import GuidanceTable
from ._compare import difference_from_table
from ._usual_flights import UsualFlights

_MOST_TRIALS = 2000  # a predictor-corrector takes some milliseconds for each


@dataclass(frozen=True, eq=False)
class BesideUsual:
    """Both laws on the same trials."""

    name: str
    """The usual law's."""
    usual: Results
    table: Results
    minus_table: Estimate
    """As in `Compared`."""
    has_own_settings: bool
    """Whether the scenario sets any key under `baseline`. If not, the law is at its defaults."""


def beside_usual(case: Case, flown: Results, threads: int | None = None) -> BesideUsual | None:
    """On the first of the trials that a table has `flown` in `case`. None without a usual law."""
    simulator = run_of(flown).simulator
    rivals = case.rivals(simulator.table)
    if rivals.usual_law is None:
        return None
    trials = min(flown.trials, _MOST_TRIALS)
    of_table = flown
    if trials < flown.trials:
        of_table = MonteCarlo(simulator, flown.seed).results(trials, threads)

    law = rivals.usual_law()
    settings = case.settings.model_dump()["baseline"]
    flights = UsualFlights(law, rivals, rivals.simulator(simulator.table), settings)
    of_usual = MonteCarlo(flights.simulator, flown.seed, flights.runtime).results(trials, threads)
    of_usual.notes += flights.notes
    return BesideUsual(
        law.name,
        of_usual,
        of_table,
        minus_table=difference_from_table(of_usual, of_table),
        has_own_settings=_has_own_settings(case, simulator.table),
    )


def _has_own_settings(case: Case, table: GuidanceTable) -> bool:
    """What was chosen for the user is no setting of the scenario's."""
    changed = case.settings.model_dump(exclude_defaults=True).get("baseline", {})
    chosen = case.explain(table).chosen
    return any(f"baseline.{key}" not in chosen for key in changed)
