"""Where a progress law starts, and where its knots are, from a nominal flight."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...common import InputError
from ...numerics import Array
from ...table import GuidanceTable
from ...table.internal import Plan, ProgressRule, ProgressTerms

_LAST_KNOT = 4.0  # times the progress of the last row, which steers until then


@dataclass(frozen=True, eq=False)
class Layout:
    """A law's rule and knots."""

    rule: ProgressRule
    knots: Array
    """(N + 1,)."""
    times: Array
    """When the nominal flight passes each knot but the last, (N,)."""


def lay_out(
    times: Array,
    measured: Mapping[str, Array],
    *,
    period: float,
    rows: int,
    start: tuple[str, float] | None,
    progress: str | None,
    clock_share: float,
) -> Layout:
    """Rows at even steps of progress, from the start to the last of `times`.

    `measured` has each of the law's measurements at those times. The law starts when the one that
    `start` names reaches its value. The clock has `clock_share` of the progress, and the change in
    the measurement named `progress` has the rest.
    """
    names = list(measured)
    rule = ProgressRule(period)
    first = 0
    if start is not None:
        name, threshold = start
        has_reached = measured[name][:-1] >= threshold
        if not has_reached.any():
            raise InputError(
                f"the law never starts: on the nominal flight, {name} stays under {threshold:g}"
            )
        first = int(has_reached.argmax())
        rule = rule._replace(start_state=names.index(name), start_threshold=float(threshold))
    times = times[first:]
    values = times - (0.0 if start is None else times[0])

    if progress is not None and clock_share < 1:
        series = measured[progress][first:]
        if series[-1] == series[0]:
            raise InputError(f"{progress} cannot measure progress: it ends as it starts")
        weight = (1 - clock_share) * (times[-1] - times[0]) / (series[-1] - series[0])
        rule = rule._replace(
            clock_weight=float(clock_share),
            state=names.index(progress),
            weight=float(weight),
            reference=float(series[0]),
        )
        values = np.maximum.accumulate(clock_share * values + weight * (series - series[0]))
    knots = np.linspace(values[0], values[-1], rows)
    last = knots[0] + _LAST_KNOT * (knots[-1] - knots[0])
    return Layout(rule, np.r_[knots, last], np.interp(knots, values, times))


def without_gains(
    layout: Layout,
    plan: Plan,
    *,
    measurements: Mapping[str, str],
    outputs: Mapping[str, str],
    limits: Array,
    history: int,
    hinges: int,
    memory: tuple[str, int] | None,
) -> GuidanceTable:
    """A table of that layout in which every number of the law is still zero."""
    steps = len(layout.times)
    m = len(outputs)
    n = len(measurements)
    remembered, memories = memory or (next(iter(measurements)), 0)
    terms = ProgressTerms(
        rule=layout.rule,
        history=history,
        memory_state=list(measurements).index(remembered),
        memory_gains=np.zeros((steps, m, memories)),
        hinge_offsets=np.zeros((steps, hinges)),
        hinge_slopes=np.zeros((steps, hinges, memories + (history + 1) * n)),
        hinge_weights=np.zeros((steps, m, hinges)),
    )
    return GuidanceTable(
        states=measurements,
        controls=outputs,
        times=layout.knots,
        nominal_states=np.zeros((steps + 1, n)),
        nominal_controls=np.zeros((steps, m)),
        gains=np.zeros((steps * m, steps * n)),
        limits=limits,
        entry_state=np.zeros(n),
        progress=terms,
        plan=plan,
    )
