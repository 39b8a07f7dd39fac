"""What every kind of scenario can do."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from .._errors import InputError
from ._schema import Settings
from ._sweep import swept
from ._validation import apply_settings, validate

if TYPE_CHECKING:
    from .._types import Array, Progress
    from ..baselines.tuning import Baseline
    from ..sim import Results
    from ..sim._simulator import Truth
    from ..steering import Problem, Solution, TrustRegion
    from ..table import Corridor, GuidanceTable
    from ._compare import Compared, UserLaw


class Scenario(ABC):
    """A validated scenario. Make one with `load_scenario`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @property
    def name(self) -> str:
        return self._settings.name

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of every setting, defaults included, by section."""
        return self._settings.model_dump()

    @property
    def sha256(self) -> str:
        """Of the settings. Comments, layout and the place of an atmosphere file do not count."""
        text = self._settings.model_dump_json(exclude={"atmosphere": {"file"}})
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    @abstractmethod
    def problem(self) -> Problem:
        """The steering problem that `design` solves."""

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed, as in {"vehicle.lift_to_drag": 0.3}."""
        return self._rebuilt(self._changed(settings))

    def design(self, *, refine: bool = True, progress: Progress | None = None) -> Solution:
        """Make a table. `refine=False` stops after the convex stage."""
        from ..steering import Refinement
        from ..steering._solve import finish, solve_convex

        options = self._settings.design
        solution = solve_convex(
            self.problem,
            iterations=options.iterations,
            max_iterations=options.max_iterations,
            tolerance=options.tolerance,
            trust=self._trust(),
            solver=options.solver,
            regularise=options.regularise,
            progress=progress,
        )
        work = Refinement(**self._settings.refinement.model_dump(), step=self._training_step())
        solution = replace(solution, table=replace(solution.table, corridor=self._corridor()))
        solution = finish(self._refinement_truth(), solution, work if refine else None, progress)
        hashes = {"scenario_sha256": self.sha256, **self._sources()}
        table = replace(solution.table, provenance={**solution.table.provenance, **hashes})
        return replace(solution, table=table, notes=(*self._design_notes(), *solution.notes))

    def simulate(
        self,
        table: GuidanceTable,
        trials: int | None = None,
        *,
        seed: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Results:
        """Fly a table from its own entry state. An ensemble gives one profile to each trial."""
        from ..sim._monte_carlo import monte_carlo

        trials, seed = self._run(trials, seed)
        results = monte_carlo(self._truth(table), table, trials, seed, threads, progress)
        results.notes += self._simulation_notes(table, trials)
        return results

    def sweep(
        self,
        table: GuidanceTable,
        key: str,
        values: Sequence[float],
        trials: int | None = None,
        **options: Any,
    ) -> Iterator[Results]:
        """`simulate` at each value of one setting, on the same random draws."""
        return (other.simulate(table, trials, **options) for other in swept(self, key, values))

    def compare(
        self,
        table: GuidanceTable,
        trials: int | None = None,
        *,
        laws: Mapping[str, UserLaw] | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> dict[str, Compared]:
        """Fly the table, open loop, the mission's baseline and your `laws` on the same trials.

        A law is `law(t, x, sensed)`, called at the guidance rate, and gives the controls. Each
        trial gets a deep copy of it. The table's lateral logic gives the sign of bank.
        """
        from ._compare import compare

        return compare(self, table, laws or {}, *self._run(trials, seed), threads, progress)

    def tuned(
        self,
        table: GuidanceTable,
        *,
        trials: int = 2048,
        evaluations: int | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """A copy whose baseline has been tuned from its present settings, on trials of its own.

        By default the search takes 30 runs for each setting.
        """
        from ..baselines.tuning import tune
        from ..sim._simulator import Simulator

        if not (baseline := self._baseline(table)):
            raise InputError(f"{self.name} has no baseline to tune")
        section = dict(self._settings)["baseline"]
        bounds = {
            name: (field.metadata[0].ge, field.metadata[1].le)
            for name, field in type(section).model_fields.items()
        }
        simulator = Simulator(self._sensing(self._truth(table)), table)
        runs = evaluations or 30 * len(bounds)
        found = tune(baseline, simulator, dict(section), bounds, trials, runs, progress)
        return self.with_settings({"baseline": found})

    def perfect_knowledge(self, results: Results, threads: int | None = None) -> dict[str, Array]:
        """Each metric for a vehicle that knew each trial beforehand, on at most the first 20,000
        trials of `results`. Empty if the mission has no such reference."""
        return {}

    def _run(self, trials: int | None, seed: int | None) -> tuple[int, int]:
        seed = self._settings.simulation.seed if seed is None else seed
        return self._default_trials() if trials is None else trials, seed

    def _baseline(self, table: GuidanceTable) -> Baseline | None:
        return None

    def _sensing(self, truth: Truth) -> Truth:
        """With the sensors and the rate that other laws need."""
        return truth

    def _changed(self, settings: Mapping[str, Any]) -> Settings:
        data = self.settings
        apply_settings(data, settings)
        return validate(type(self._settings), data, f"{self.name} with its overrides")

    def _rebuilt(self, settings: Any) -> Self:
        return type(self)(settings)

    def _refinement_truth(self) -> Truth:
        from ..sim._simulator import Truth

        return Truth(self.problem)

    def _corridor(self) -> Corridor | None:
        return None

    def _training_step(self) -> float | None:
        return None

    def _trust(self) -> TrustRegion:
        from ..steering import TrustRegion

        return TrustRegion(control=self._settings.design.control_trust)

    def _truth(self, table: GuidanceTable) -> Truth:
        return self._refinement_truth()

    def _default_trials(self) -> int:
        return self._settings.simulation.trials

    def _sources(self) -> dict[str, str]:
        """Provenance beyond the settings."""
        return {}

    def _design_notes(self) -> list[str]:
        return []

    def _simulation_notes(self, table: GuidanceTable, trials: int) -> list[str]:
        return []

    def _held_out(self) -> tuple[Scenario, Scenario]:
        """One scenario to design on and one to judge on, which share no recorded data."""
        return self, self

    def _views(self) -> Mapping[str, Callable[[Array], Array]] | None:
        """How to plot the states: a label, and a function of the states along the first axis."""
        return None
