"""A flight mission's progress law: its measurements, its knots, and how it is trained."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...common import InputError, nearest
from ...environment import DENSITY_BIAS, MEAN_ERROR
from ...numerics import Array
from ...steering.internal import Layout, TrainingTask, lay_out, without_gains
from ...table import GuidanceTable
from ...table.internal import TRACEABLE, BankFrontEnd, Navigated, Plan, Quantity, RollWay
from ...vehicle import CONTROLS, LIFT_DIRECTION, LocalAxes, in_a_plane, turned
from ._front import Measured, air_measurements
from ._guided import GuidedFlight
from ._parts import ProgressParts

import os
X = lambda name, default: type(default)(os.environ.get(name, default))

_PLAN_KNOTS = 12
_START_SHARE = 0.03  # of the peak drag
_LEAST_DRAG_SHARE = 0.01
_START_SIGMAS = 10.0  # of the accelerometer's errors, so that they never start the law
_LEAST_DRAG_SIGMAS = 3.0
_ANGLE_SCALE = np.radians(0.3)  # a change in the entry angle that matters as much as one of 1 in an output
_THIN_AIR = 0.1  # of the peak drag; below it, training's cycles get longer
_LONGEST_STRETCH = 4
_MOST_CYCLES = 250  # in training, while drag is high
_SHORT_OUTPUTS = 0.7  # a shorter vector of outputs is paid for, as its direction is touchy
_SHORT_PRICE = 0.05  # for each second at zero length


class ProgressDesign:
    def __init__(self, guided: GuidedFlight, parts: ProgressParts) -> None:
        self._guided = guided
        self._parts = parts
        self._settings = guided.world.settings
        self._outline = parts.outline
        navigation = self._settings.navigation
        sigma = navigation.scale * np.hypot(
            navigation.accelerometer_bias_m_s2, navigation.accelerometer_noise_m_s2
        )
        peak = self._outline.peak_drag
        self._least_drag = float(max(_LEAST_DRAG_SHARE * peak, _LEAST_DRAG_SIGMAS * sigma))
        self._start_drag = self._settings.guidance.start_drag_m_s2
        if self._start_drag is None:
            self._start_drag = float(max(_START_SHARE * peak, _START_SIGMAS * sigma))

    @cached_property
    def knots(self) -> Array:
        """In time, for the convex stage and for reports."""
        stated = self._settings.guidance.knots_s
        return np.array(stated) if stated else self._outline.knots(_PLAN_KNOTS, self._guided.period)

    @cached_property
    def _measurements(self) -> dict[str, Measured]:
        is_planar = self._guided.full is None
        known = {**air_measurements(self._least_drag, is_planar), **self._parts.measurements}
        wanted = self._settings.guidance.measurements
        for name in wanted or ():
            if name not in known:
                raise InputError(
                    f"guidance.measurements: has no {name!r}; the nearest is "
                    f"{nearest(name, known)}, among {', '.join(known)}"
                )
        return {name: each for name, each in known.items() if wanted is None or name in wanted}

    def _front_end(self, entry: Array) -> BankFrontEnd:
        definitions = [each.definition for each in self._measurements.values()]
        front = self._guided.front_end(entry, definitions, self._least_drag)
        return replace(front, roll_way=RollWay.SHORTEST)

    @cached_property
    def _layout(self) -> Layout:
        guidance = self._settings.guidance
        outline = self._outline
        last = outline.span_above(self._parts.last_drag_share * outline.peak_drag).stop
        clock_share = self._parts.clock_share if guidance.clock_share is None else guidance.clock_share
        needs = {"drag": self._start_drag, self._parts.progress: clock_share < 1}
        for name, is_needed in needs.items():
            if is_needed and name not in self._measurements:
                raise InputError(
                    f"guidance.measurements: must include {name!r}, which the law's start or its "
                    "progress is measured by"
                )
        if self._start_drag and self._start_drag > 0.5 * outline.peak_drag:
            raise InputError(
                f"guidance.start_drag_m_s2: must be at most {0.5 * outline.peak_drag:.3g}, half of "
                f"the nominal flight's peak drag, not {self._start_drag:.3g}"
            )
        series = self._outline_measured()[:, :last]
        return lay_out(
            outline.times[:last],
            dict(zip(self._measurements, series, strict=True)),
            period=self._guided.period,
            rows=guidance.rows,
            start=("drag", self._start_drag) if self._start_drag else None,
            progress=self._parts.progress,
            clock_share=clock_share,
        )

    def _outline_measured(self) -> Array:
        """The measurements along the outline, laid on the entry's great circle, (n, times)."""
        outline = self._outline
        first = self._guided.entry_axes
        up, forward = turned(first.up[:, None], first.forward[:, None], outline.arc)
        vectors = in_a_plane(LocalAxes(up, forward, first.left), *outline.states[:3], *outline.forces)
        front = self._front_end(outline.entry)
        return np.array(Navigated(front, outline.times, vectors, TRACEABLE).measurements())

    def _plan(self) -> Plan:
        outline = self._outline
        most = self._settings.guidance.max_cos_bank
        return Plan(
            states=self._guided.planar.states,
            controls=CONTROLS,
            times=self.knots,
            nominal_states=np.array([np.interp(self.knots, outline.times, s) for s in outline.states]).T,
            nominal_controls=np.full((len(self.knots) - 1, 1), outline.cos_bank),
            limits=np.array([[-most], [most]]),
            entry_state=outline.entry,
        )

    def _first_outputs(self) -> Array:
        """The outline's bank at each row, with reversals that about cancel, (N, m)."""
        outline = self._outline
        if self._guided.full is None:
            return np.full((len(self._layout.times), 1), outline.cos_bank)
        lost = np.interp(self._layout.times, outline.times, outline.speed_lost / outline.speed_lost[-1])
        rows = np.arange(len(lost))
        side = np.ones(len(rows)) * X("SIDE", 1.0)
        for share in eval(X("REV", str(self._parts.reversals))):
            side *= np.clip((np.interp(share, lost, rows) - rows) / X("WIDTH", 1.0), -1, 1)
        size = np.arccos(outline.cos_bank)
        through_up = X("UP", int(self._parts.reverses_through_lift_up))
        bank = side * size if through_up else np.pi - side * (np.pi - size)
        return np.column_stack([np.cos(bank), np.sin(bank)])

    def _first_table(self) -> GuidanceTable:
        guidance = self._settings.guidance
        plan = self._plan()
        is_planar = self._guided.full is None
        table = without_gains(
            self._layout,
            plan,
            measurements={name: each.unit for name, each in self._measurements.items()},
            outputs=CONTROLS if is_planar else LIFT_DIRECTION,
            nominal_outputs=self._first_outputs(),
            limits=plan.limits if is_planar else np.array([[-np.inf] * 2, [np.inf] * 2]),
            history=guidance.history,
            hinges=guidance.hinges,
        )
        return replace(table, front_end=self._front_end(plan.entry_state))

    def _stretch(self) -> Array:
        """Training's cycles are longer in thin air, and all through a very long flight."""
        outline = self._outline
        drag = np.interp(self.knots, outline.times, outline.forces.drag) / outline.peak_drag
        highest = np.maximum(drag, np.r_[drag[1:], drag[-1]])
        stretch = np.sqrt(_THIN_AIR / highest).clip(1, _LONGEST_STRETCH).round()
        if not self._parts.ends_in_thin_air:
            stretch[np.argmax(drag) :] = 1
        thick = outline.times[outline.span_above(_THIN_AIR * outline.peak_drag)]
        cycles = (thick[-1] - thick[0]) / self._guided.period
        return stretch * max(round(cycles / _MOST_CYCLES), 1) * X("STRETCH", 1)

    def training_task(self) -> TrainingTask:
        table = self._first_table()
        keys = self._settings.training
        is_planar = self._guided.full is None
        return TrainingTask(
            truth=self._guided.truth_for_training(table),
            table=table,
            output_scales=np.ones(len(table.controls)),
            least_spreads=self._least_spreads(),
            stretch=self._stretch(),
            is_midpoint_enough=True,
            free_start=self._entry_at if self._parts.ground_speed else None,
            wider=dict.fromkeys([MEAN_ERROR], keys.mean_error_widening),
            running_price=None if is_planar else _short_outputs_price,
            final_price=None if is_planar else lambda x, u, psi: keys.roll_price * x["total_roll"] / (2 * np.pi),
        )

    def _least_spreads(self) -> Array:
        """The sensed direction of lift is the law's own doing."""
        own = (Quantity.LIFT_UP, Quantity.LIFT_LEFT)
        is_own = [each.definition.quantity in own for each in self._measurements.values()]
        return np.array(is_own) * X("OWN", 0.5) * self._guided.world.aerodynamics.lift_to_drag

    def _entry_at(self, steepening: Any) -> list[Any]:
        """The entry state with a changed angle, and the speed that goes with that."""
        assert self._parts.ground_speed
        radius, _, angle = self._outline.entry
        angle = angle - _ANGLE_SCALE * steepening
        return [radius, self._parts.ground_speed(angle), angle]


def _short_outputs_price(outputs: Sequence[Any]) -> Any:
    up, left = outputs
    return _SHORT_PRICE * np.maximum(1 - (up * up + left * left) / _SHORT_OUTPUTS**2, 0) ** 2
