"""The public face of a scenario. The work is done in `missions` and `studies`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

from .. import studies
from ..common import PathLike, Progress
from ..missions import Case
from ..problem import Problem
from ..sim import Results, Study, Trajectories
from ..steering import Solution
from ..table import GuidanceTable


class Scenario:
    """A validated scenario. Make one with `load_scenario`."""

    def __init__(self, case: Case) -> None:
        self._case = case

    @property
    def name(self) -> str:
        return self._case.settings.name

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of every setting, defaults included, by section."""
        return self._case.settings.model_dump()

    @property
    def sha256(self) -> str:
        """Of the settings. Comments, layout and the place of an atmosphere file do not count."""
        return self._case.sha256

    @property
    def problem(self) -> Problem:
        """The steering problem that `design` solves."""
        return self._case.design_task.problem

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed, as in {"vehicle.lift_to_drag": 0.3}."""
        return type(self)(self._case.changed(settings))

    def design(
        self,
        *,
        refine: bool = True,
        progress: Progress | None = None,
        checkpoint: PathLike | None = None,
    ) -> Solution:
        """Make a table. `refine=False` stops after the convex stage.

        Given `checkpoint`, a progress law's training keeps its state in a file whose name starts
        with that path. The same design, run again after an interruption, goes on from there.
        """
        return studies.design(self._case, refine, progress, checkpoint)

    def simulate(
        self,
        table: GuidanceTable,
        trials: int | None = None,
        *,
        seed: int | None = None,
        threads: int | None = None,
        campaign: PathLike | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Results:
        """Fly a table from its own entry state. An ensemble gives one profile to each trial.

        `campaign` is a folder that keeps the trials flown, so that a run can resume or grow.
        `scheduler` is the address of a Dask cluster to fly on. Neither changes the results.
        """
        options = studies.run_options(
            self._case,
            trials,
            seed=seed,
            threads=threads,
            campaign=campaign,
            scheduler=scheduler,
            progress=progress,
        )
        return studies.simulate_case(self._case, table, options)

    def study(self, table: GuidanceTable, trials: int | None = None, **options: Any) -> Study:
        """`simulate`, then open loop and perfect knowledge on the first 20,000 trials at most."""
        return studies.study(self._case, table, studies.run_options(self._case, trials, **options))

    def trajectories(
        self, table: GuidanceTable, indices: Sequence[int], *, seed: int | None = None
    ) -> Trajectories:
        """Some of `simulate`'s trials, by index, with their full history."""
        seed = studies.run_options(self._case, seed=seed).seed
        return studies.trajectories(self._case, table, indices, seed)

    def sweep(
        self,
        table: GuidanceTable,
        key: str,
        values: Sequence[float],
        trials: int | None = None,
        *,
        campaign: PathLike | None = None,
        **options: Any,
    ) -> Iterator[Results]:
        """`simulate` at each value of one setting, on the same random draws."""
        options = {"trials": trials, **options}
        return studies.sweep(self._case, table, key, values, campaign, options)

    def compare(
        self,
        table: GuidanceTable,
        trials: int | None = None,
        *,
        laws: Mapping[str, studies.UserLaw] | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> dict[str, studies.Compared]:
        """Fly the table, open loop, the mission's baseline and your `laws` on the same trials.

        A law is `law(t, x, sensed)`, called at the guidance rate, and gives the controls. Each
        trial gets a deep copy of it. The table's lateral logic gives the sign of bank.
        """
        case = self._case
        options = studies.run_options(case, trials, seed=seed, threads=threads, progress=progress)
        return studies.compare(case, table, laws or {}, options)

    def tuned(
        self,
        table: GuidanceTable,
        *,
        trials: int = 2048,
        evaluations: int | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """A copy whose baseline has been tuned from its present settings, on trials of its own.

        The search restarts until that gains less than 0.1 %, or until it has made `evaluations`
        runs. With an ensemble it flies one half of the profiles, and the copy flies the other half.
        It may also set `bank.reverse_through`, where that is left out and acts on no table.
        """
        return type(self)(studies.tuned(self._case, table, trials, evaluations, progress))


def case_of(scenario: Scenario) -> Case:
    """What is behind the face, for the command line and the link."""
    return scenario._case
