"""A look at a mission before any design: its reach, its loads, and what no law could save."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common import InputError, json_ready
from ..missions import Case, LimitedQuantity, Prospects, Sketch, Survey, Wording
from ..numerics import Mask
from ..sim.internal import rate_interval
from ._diagnosis import remedy_for, sides_of
from ._options import run_options

_USUAL_TRIALS = 1024
_MOST_TRIALS = 1_000_000


@dataclass(frozen=True)
class Share:
    """The trials for which no law could do something."""

    name: str
    """Its key in JSON."""
    label: str
    count: int
    trials: int
    detail: str = ""

    @property
    def rate(self) -> float:
        return self.count / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95 %."""
        return rate_interval(self.count, self.trials)


@dataclass(frozen=True, eq=False)
class Preview:
    name: str
    survey: Survey
    quantities: Sequence[LimitedQuantity]
    seed: int
    shares: Sequence[Share]
    """Empty if there is no entry state to fly from."""
    advice: Sequence[str]

    @property
    def is_within_reach(self) -> bool:
        return not self.survey.obstacles

    def to_json(self) -> dict[str, Any]:
        """Plain data for `json.dumps`."""
        nominal = self.survey.nominal
        summary = {
            "scenario": self.name,
            "within_reach": self.is_within_reach,
            "obstacles": list(self.survey.obstacles),
            **self.survey.figures,
            "nominal": nominal
            and {"cos_bank": nominal.cos_bank, "duration_s": nominal.times[-1], **nominal.totals},
            "limits": {q.metric: q.limit for q in self.quantities if q.limit is not None},
            "trials": self.shares[0].trials if self.shares else 0,
            "seed": self.seed,
            "under_any_law": {
                share.name: {"count": share.count, "rate": share.rate, "interval": share.interval}
                for share in self.shares
            },
            "advice": list(self.advice),
        }
        return {key: json_ready(value) for key, value in summary.items()}


def preview(case: Case, trials: int | None = None, seed: int | None = None) -> Preview:
    """The trials are the first of the Monte Carlo's; by default 1,024, or a smaller ensemble."""
    settings = case.settings
    if (reach := case.reach()) is None:
        raise InputError(
            f"{settings.name}: a {settings.mission} mission has no entry corridor or reach to "
            "preview; design it with aerosteer run"
        )
    if trials is None:
        trials = min(case.ensemble_size or _USUAL_TRIALS, _USUAL_TRIALS)
    options = run_options(case, trials, seed=seed)
    if trials > _MOST_TRIALS:
        raise InputError(f"a preview flies at most {_MOST_TRIALS:,} trials, not {trials:,}")
    trials = min(trials, case.ensemble_size or trials)  # more would only repeat its profiles
    survey = reach.survey()
    shares: list[Share] = []
    advice: list[str] = []
    if survey.entry is not None:
        prospects = reach.prospects(survey.entry, options.seed, range(trials))
        shares = _shares(case, prospects, reach.wording, reach.quantities)
        if survey.nominal and not survey.obstacles:
            advice += _on_the_trials(case, prospects, reach.wording)
            advice += _on_the_limits(survey.nominal, prospects, reach.quantities)
            advice += _on_the_time_limit(case, survey.nominal)
    return Preview(settings.name, survey, reach.quantities, options.seed, shares, advice)


def _shares(
    case: Case, prospects: Prospects, wording: Wording, quantities: Sequence[LimitedQuantity]
) -> list[Share]:
    def share(name: str, label: str, which: Mask, detail: str = "") -> Share:
        return Share(name, label, int(which.sum()), len(which), detail)

    lost = prospects.lost
    off_target = prospects.off_target
    shares = [
        share("lost", "lost", lost, sides_of(prospects, wording, lost)),
        share(
            "off_target",
            "not lost, but cannot reach the target exactly",
            off_target,
            sides_of(prospects, wording, off_target),
        ),
    ]
    if (most := case.settings.requirement.limit) is not None:
        label = f"of those, {wording.objective} over the required {most:g} {wording.unit}"
        is_over = off_target & (prospects.least_objective > most)
        shares.append(share("over_requirement", label, is_over))
    for each in quantities:
        if each.limit is not None:
            side = "under" if each.is_floor else "over"
            label = f"not lost, but {each.name} {side} {each.limit:g} {each.unit}"
            shares.append(share(each.metric, label, prospects.breaks[each.metric]))
    return shares


def _on_the_trials(case: Case, prospects: Prospects, wording: Wording) -> list[str]:
    if prospects.lost.any():
        remedy = remedy_for(prospects, wording, prospects.lost)
        return [f"One lost trial fails a verdict. Try {remedy}."]
    required = case.settings.requirement
    is_over = prospects.least_objective > (required.limit or np.inf)
    if is_over.mean() > required.risk:
        remedy = remedy_for(prospects, wording, is_over)
        return [f"More trials miss the requirement than its risk allows. Try {remedy}."]
    return []


def _on_the_limits(
    nominal: Sketch, prospects: Prospects, quantities: Sequence[LimitedQuantity]
) -> list[str]:
    advice = []
    for each in quantities:
        if each.limit is not None and prospects.breaks[each.metric].any():
            advice.append(
                f"{prospects.breaks[each.metric].sum():,} of the trials break {each.key} at every "
                f"bank that was tried. Ease the limit, or try {each.remedy}."
            )
        elif each.is_broken_by(nominal.totals[each.metric]):
            advice.append(
                f"The nominal flight breaks {each.key}. A law that varies its bank may do better; "
                f"if not, try {each.remedy}."
            )
    return advice


def _on_the_time_limit(case: Case, nominal: Sketch) -> list[str]:
    duration = nominal.times[-1]
    time_limit = getattr(case.settings.simulation, "time_limit_s", np.inf)
    if duration <= time_limit:
        return []
    return [
        f"The nominal flight lasts {duration:,.0f} s, but simulation.time_limit_s is "
        f"{time_limit:g}: raise it to about {2 * duration:.0f}."
    ]
