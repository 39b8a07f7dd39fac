"""The plants that a flight mission is flown on, in place of its planar problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...fields import Field
from ...numerics import Array
from ...problem import Aims, Function
from ...sim.internal import Controller, Plant
from ...vehicle import (
    BANK_COMMAND,
    BANK_SIGN,
    FULL_STATES,
    HELD_MISS,
    TOTAL_METRICS,
    TOTALS,
    EntryErrors,
    LimitKeys,
    WithReversals,
    limits_on_totals,
    running_totals,
)
from ._parts import FullParts, PlanarParts


def _with_totals(aims: Aims, limits: LimitKeys, more: Mapping[str, Function]) -> Aims:
    return replace(
        aims,
        constraints=[*aims.constraints, *limits_on_totals(limits)],
        metrics={**aims.metrics, **TOTAL_METRICS, **more},
    )


def planar_plant(
    parts: PlanarParts, aims: Aims, limits: LimitKeys, fields: Mapping[str, Field]
) -> Plant:
    """The planar problem itself, with the running totals that limits are judged on."""
    own = list(parts.states)

    def rates(x: Any, u: Any, psi: Any) -> dict[str, Any]:
        return dict(zip(own, parts.dynamics(x, u, psi), strict=True))

    return Plant(
        states=[*own, *TOTALS],
        dynamics=rates,
        launch=lambda start, mean, psi: dict(zip(own, start, strict=True)),
        view=lambda x, u, psi: x[: len(own)],
        fields=fields,
        aims=_with_totals(aims, limits, {}),
        controller=Controller(
            update=lambda x, u, psi, cycle: running_totals(parts.flight, x, psi, cycle)
        ),
    )


def full_plant(
    parts: FullParts,
    aims: Aims,
    limits: LimitKeys,
    fields: Mapping[str, Field],
    errors: EntryErrors,
    details: Mapping[str, Function] | None,
    has_front_end: bool,
) -> Plant:
    """The full model with its navigator.

    `details` are metrics that no aim depends on; None leaves them all out. It is commanded by a
    bank if the table `has_front_end`, and otherwise by a cosine and the corridor's sign.
    """
    navigator = parts.navigator
    flight = navigator.flight

    def rates(x: Any, u: Any, psi: Any) -> dict[str, Any]:
        return navigator.rates(x, psi)

    def launch(state: Any, mean: Array, psi: Any) -> dict[str, Any]:
        return {**flight.launch(errors.start(state, mean, psi)), **navigator.launch(psi)}

    def update(x: Any, u: Any, psi: Any, cycle: Any) -> dict[str, Any]:
        return {**flight.respond(x, u, psi, cycle), **running_totals(flight, x, psi, cycle)}

    more: dict[str, Function] = {"reversals": lambda x, u, psi: x["reversals"]}
    if details is not None:
        more |= {"total_roll_deg": lambda x, u, psi: np.degrees(x["total_roll"]), **details}
    by_cosine = Controller(
        update=update,
        switches=[BANK_SIGN],
        add_switching=WithReversals,
        held_with_switches={HELD_MISS: parts.lateral_miss},
    )
    return Plant(
        states=[*FULL_STATES, *TOTALS, *navigator.states],
        dynamics=rates,
        launch=launch,
        view=parts.view,
        navigated_view=lambda x, u, psi: parts.view(navigator.navigated(x, psi), u, psi),
        fields=fields,
        aims=_with_totals(aims, limits, more),
        controller=Controller(update=update, switches=[BANK_COMMAND])
        if has_front_end
        else by_cosine,
    )
