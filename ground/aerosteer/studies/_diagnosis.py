"""Why a verdict failed, and what to try: what is the mission's fault, and what the law's."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..common import figure
from ..missions import Case, LimitedQuantity, Prospects, Wording
from ..numerics import Array, Mask
from ..sim import Results
from ..sim.internal import Tallier, objective_of, run_of
from ..symbolic import padded
from ..table import GuidanceTable
from ..table.internal import planned

_MOST_EXAMINED = 128  # trials, for each thing that went wrong
_NEAR = 0.15  # of a limit
_NEARLY_ALL = 0.9  # of the trials over a limit; if no law could help these, ours is not blamed
_NOT_OF_THE_FLIGHT = ("timed out", "diverged")


def diagnosis(
    case: Case,
    table: GuidanceTable,
    results: Results,
    perfect_knowledge: Mapping[str, Array] | None = None,
) -> list[str]:
    """Sentences on a failed verdict of `table`, which name the keys to change; none on a pass.

    `perfect_knowledge` has metrics of the first trials, for a vehicle that knew each beforehand.
    """
    if results.passed:
        return []
    return _Diagnosis(case, table, results, perfect_knowledge or {}).sentences()


def sides_of(prospects: Prospects, wording: Wording, which: Mask) -> str:
    """How many of these trials are out of reach in each way, as a phrase."""
    counts = {
        getattr(wording, way): int((getattr(prospects, way) & which).sum())
        for way in ("falls", "leaves", "short", "long")
    }
    return "; ".join(f"{count:,} would {words}" for words, count in counts.items() if count)


def remedy_for(prospects: Prospects, wording: Wording, which: Mask) -> str:
    """What to change for these trials, which are out of reach."""
    short = ((prospects.falls | prospects.short) & which).sum()
    long = ((prospects.leaves | prospects.long) & which).sum()
    if min(short, long) > 0.2 * max(short, long):
        return wording.if_both
    return wording.if_short if short > long else wording.if_long


class _Diagnosis:
    def __init__(
        self, case: Case, table: GuidanceTable, results: Results, perfect: Mapping[str, Array]
    ) -> None:
        self._settings = case.settings
        self._reach = case.reach()
        self._table = table
        self._results = results
        self._perfect = perfect
        self._run = run_of(results)
        self._outcomes = np.array(self._run.simulator.outcomes)[self._run.tally.outcome]
        self._completed = self._outcomes == "completed"
        self._blames_the_law = False
        """Set by each step that finds trials which a better law might save."""

    def sentences(self) -> list[str]:
        sentences = [*self._of_the_simulation(), *self._of_failures(), *self._of_the_requirement()]
        quantities = {q.constraint: q for q in self._reach.quantities} if self._reach else {}
        for name in self._broken_constraints():
            if name in quantities:
                sentences += self._of_a_limit(quantities[name])
                continue
            self._blames_the_law = True
            if name == "saturation":
                sentences.append(
                    "The law asks for more lift than there is, more often than "
                    "guidance.saturation_risk allows. Raise that, or vehicle.lift_to_drag."
                )
        if self._blames_the_law or not sentences:
            sentences.append(self._of_the_law(is_all=not sentences))
        return [*sentences, *self._of_offsets()]

    def _broken_constraints(self) -> list[str]:
        """The names of those that the completed trials alone break."""
        names = [
            each.name
            for each in self._results.constraints
            if not each.holds and each.measured - each.in_failed_trials > each.allowed
        ]
        return list(dict.fromkeys(names))

    def _examine(self, which: Mask, what: str) -> tuple[Prospects, str]:
        """The prospects of the first of these trials, and words for those that were examined."""
        assert self._reach
        every = np.flatnonzero(which)
        first = every[:_MOST_EXAMINED].tolist()
        entry = planned(self._table).entry_state
        prospects = self._reach.prospects(entry, self._results.seed, first)
        count = f"first {len(first)}" if len(first) < len(every) else f"{len(first)}"
        return prospects, f"the {count} {'trial' if len(first) == 1 else 'trials'} {what}"

    def _of_offsets(self) -> list[str]:
        offsets = getattr(self._settings, "offsets", ())
        listed = [f"offsets.{key} = {value:g}" for key, value in offsets if value]
        if not listed:
            return []
        return [
            f"These trials have {' and '.join(listed)}, which no design knows of. If that is the "
            "cause, and it could happen, state it under dispersions and design again."
        ]

    def _of_the_simulation(self) -> list[str]:
        failures = self._results.failures
        sentences = []
        if count := failures.get("timed out"):
            limit = self._run.simulator.truth.problem.time_limit
            sentences.append(
                f"{count:,} of the trials had not ended at the time limit of {limit:g} s. Raise "
                "simulation.time_limit_s."
            )
        if (count := failures.get("diverged")) and self._reach:
            sentences.append(
                f"The integration diverged in {count:,} of the trials. Shorten simulation.step_s."
            )
        return sentences

    def _of_failures(self) -> list[str]:
        failed = ~self._completed & ~np.isin(self._outcomes, _NOT_OF_THE_FLIGHT)
        if not (failed.any() and self._reach):
            return []
        prospects, examined = self._examine(failed, "that the vehicle did not survive")
        lost = prospects.lost
        self._blames_the_law |= not lost.all()
        wording = self._reach.wording
        sentences = []
        if lost.any():
            sentences.append(
                f"Of {examined}, no law could have saved {lost.sum()}: "
                f"{sides_of(prospects, wording, lost)}. Try {remedy_for(prospects, wording, lost)}."
            )
        else:
            sentences.append(f"Of {examined}, none was beyond saving: another bank survives.")
        if (marginal := prospects.off_target).any():
            sentences.append(
                f"Among those that could survive, {marginal.sum()} could not reach the target: "
                f"{sides_of(prospects, wording, marginal)}."
                + ("" if lost.any() else f" Try {remedy_for(prospects, wording, marginal)}.")
            )
        return sentences

    def _of_the_requirement(self) -> list[str]:
        judged = self._results.requirement
        required = self._settings.requirement
        if judged is None or required.limit is None or self._reach is None:
            return []
        if judged.holds or judged.measured - judged.in_failed_trials <= judged.allowed:
            return []
        key = next(f"requirement.{name}" for name, _ in required if name != "risk")
        wording = self._reach.wording
        objective = objective_of(self._results)
        if objective in self._perfect:
            best = np.quantile(self._perfect[objective], 1 - required.risk, method="inverted_cdf")
            if required.limit < best < np.inf:
                return [
                    f"{key} = {required.limit:g} is more than a law can hope for: at that risk, a "
                    f"vehicle that knew each trial beforehand needs {figure(best)} {wording.unit}. "
                    "Raise it, or change the target or the vehicle."
                ]
        is_over = self._completed & (self._results.values[objective] > required.limit)
        prospects, examined = self._examine(is_over, f"over {key}")
        hopeless = prospects.least_objective > required.limit
        self._blames_the_law |= hopeless.mean() < _NEARLY_ALL
        if hopeless.any():
            sentences = [
                f"Of {examined}, no law could have brought {hopeless.sum()} within it: "
                f"{sides_of(prospects, wording, hopeless)}. Try "
                f"{remedy_for(prospects, wording, hopeless)}."
            ]
        else:
            sentences = [f"Of {examined}, none is out of the vehicle's reach by that much."]
        nominal = self._nominal[objective]
        if (1 - _NEAR) * required.limit < nominal < np.inf:
            sentences.append(
                f"Even with no errors, this table's {wording.objective} is {figure(nominal)} "
                f"{wording.unit}, against {required.limit:g}: {key} may be too tight."
            )
        return sentences

    def _of_a_limit(self, limited: LimitedQuantity) -> list[str]:
        assert limited.limit is not None
        # A campaign from an earlier release may lack the metric.
        if (values := self._results.values.get(limited.metric)) is None:
            self._blames_the_law = True
            return []
        is_broken = self._completed & limited.is_broken_by(values)
        prospects, examined = self._examine(is_broken, f"that broke {limited.key}")
        hopeless = prospects.breaks[limited.metric]
        self._blames_the_law |= hopeless.mean() < _NEARLY_ALL
        sentence = (
            f"Of {examined}, {hopeless.sum() or 'none'} would break it at every bank that was "
            "tried, from full lift up to full lift down."
        )
        nominal = self._nominal[limited.metric]
        room = (nominal - limited.limit) * (1 if limited.is_floor else -1)
        binds = np.isfinite(nominal) and room < _NEAR * abs(limited.limit)
        if binds:
            sentence += (
                f" The limit binds: with no errors, this table's {limited.name} is already "
                f"{figure(nominal)} {limited.unit}, against {limited.limit:g}."
            )
        if binds or hopeless.any():
            sentence += f" Ease the limit, or try {limited.remedy}."
        return [sentence]

    @cached_property
    def _nominal(self) -> dict[str, float]:
        """The metrics of the table's flight with no errors."""
        simulator = self._run.simulator
        draws = simulator.dispersions.quiet(len(padded(np.zeros(1))))
        flights = simulator.fly(simulator.table_law(self._table.for_flight(), 1), draws)
        tallier = Tallier(simulator)
        return dict(zip(tallier.metrics, tallier(flights, 1).values[:, 0].tolist(), strict=True))

    def _of_the_law(self, is_all: bool) -> str:
        if self._table.progress:
            keys = "more training.steps or more guidance.hinges"
        else:
            keys = "more refinement.rounds or more refinement.trials, and without --no-refine"
        what = "The fault may be" if is_all else "What is left may be"
        return f"{what} the law's. Design again for this scenario, with {keys}."
