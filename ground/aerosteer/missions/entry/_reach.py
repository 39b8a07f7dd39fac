"""What an entry can reach: where it can deploy, and the trials that cannot get to the target."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...numerics import Array, Mask
from ...symbolic import inputs
from .._reach import Chart, LimitedQuantity, Prospects, Sketch, Survey, Wording
from ..flight import (
    NOMINAL,
    WIDER_CORRIDOR,
    Change,
    Ends,
    Extremes,
    Glide,
    GuidedFlight,
    Nearness,
    StepLimit,
    loads,
    patience,
    sketches,
)
from ._course import Approach
from ._descent import ENTRY_STATES, SKIP_OUT_RADIUS, EntryState
from ._keys import EntrySettings

_ANGLE = "entry.flight_path_angle_deg"
_DEPLOY_ALTITUDE = "deploy_altitude_km"
_PAST = "past the target, km"
_LEFT = "left of the target, km"
_LONGEST_STEP = 0.5  # s; a flight ends up to one step past deploy
_COSINES = 64
_FIRST_COSINES = (-1.0, -0.5, 0.0, 1.0)  # of flights that change their bank once
_CHANGE_TIMES = 10
_SECOND_COSINES = 12
_BANKS = 36  # to each side


class _Fan(NamedTuple):
    """Flights in the plane at several steady banks."""

    cosines: Array
    ends: Array
    durations: Array
    deploys: Mask

    @property
    def ranges(self) -> Array:
        """In km."""
        return EntryState(*self.ends).downrange / 1e3


class DescentReach:
    """The `Reach` of an entry."""

    def __init__(self, guided: GuidedFlight, approach: Approach, settings: EntrySettings) -> None:
        self._guided = guided
        self._world = guided.world
        self._settings = settings
        self._descent = approach.descent
        self._entry = approach.entry_state
        self._target_km = approach.descent.downrange / 1e3
        self._crossrange_km = float(approach.crossrange / 1e3)
        self._trigger_key = "deploy.mach" if settings.deploy.mach else "deploy.speed_m_s"
        self.wording = Wording(
            falls="hit the ground before deploy, even with full lift up",
            leaves="skip out, even with full lift down",
            short="deploy short of the target, even with full lift up",
            long="fly past it, even with full lift down",
            objective="miss",
            unit="km",
            if_short=f"a nearer target.downrange_km, a shallower {_ANGLE} or, if they hit the "
            f"ground, a higher {self._trigger_key}",
            if_long=f"a farther target.downrange_km, or a steeper {_ANGLE}",
            if_both=WIDER_CORRIDOR,
        )

    @property
    def quantities(self) -> list[LimitedQuantity]:
        altitude = LimitedQuantity(
            metric=_DEPLOY_ALTITUDE,
            name="deploy altitude",
            unit="km",
            constraint="deploy altitude, km",
            key="deploy.min_altitude_km",
            remedy=f"a higher {self._trigger_key}, a lower vehicle.ballistic_coefficient_kg_m2 or "
            "another target.downrange_km",
            limit=self._settings.deploy.min_altitude_km,
            is_floor=True,
        )
        return [*loads(self._settings.limits), altitude]

    @cached_property
    def _extremes(self) -> Extremes:
        return Extremes(self._guided, self._entry)

    def prospects(self, entry: Array, seed: int, trials: Sequence[int]) -> Prospects:
        is_own = np.array_equal(entry, self._entry)
        extremes = self._extremes if is_own else Extremes(self._guided, entry)
        return extremes.prospects(seed, trials, self.quantities, self._nearness)

    def _downrange_km(self, ends: Ends) -> Array:
        """It goes on growing on the far side of the planet."""
        round_trip = 2 * np.pi * self._world.planet.radius / 1e3
        downrange = ends.values[_PAST] + self._target_km
        return np.where(downrange < -0.01 * round_trip, downrange + round_trip, downrange)

    def _nearness(self, ends: Ends) -> Nearness:
        past = self._downrange_km(ends) - self._target_km
        overshoot = np.select([ends.completed | ends.fell, ends.left], [past, np.inf], np.nan)
        return Nearness(overshoot, abs(overshoot))

    def _is_in_the_air(self, x: Any) -> Any:
        flight = self._descent.flight
        is_within = flight.radius(x) < SKIP_OUT_RADIUS * self._world.entry_radius
        return is_within & (flight.altitude(x) > self._descent.elevation)

    @cached_property
    def _glide(self) -> Glide:
        descent = self._descent
        x = inputs("x", len(ENTRY_STATES))

        def is_flying(state: Any) -> Any:
            return self._is_in_the_air(state) & (descent.flight.speed(state) > descent.deploy_speed)

        limit = StepLimit(descent.flight, self._world.entry_radius)
        return Glide(descent.rates(x, inputs("u", 1), NOMINAL), x, limit, is_flying)

    def _starts(self, count: int) -> Array:
        return np.tile(self._entry[:, None], count)

    def _fly(self, cosines: Array) -> _Fan:
        step = min(self._settings.simulation.step_s, _LONGEST_STEP)
        starts = self._starts(len(cosines))
        ends, durations = self._glide.fly(starts, cosines[None], patience(self._world), step)
        return _Fan(cosines, ends, durations, self._has_deployed(ends))

    def _has_deployed(self, ends: Array) -> Mask:
        is_slow = self._descent.flight.speed(ends) <= self._descent.deploy_speed
        return is_slow & self._is_in_the_air(ends)

    def _sketches(self, cosines: Array, change: Change | None = None) -> list[Sketch]:
        if change:
            durations = np.full(len(cosines), self._fan.durations[self._fan.deploys].max())
        else:
            durations = self._fly(cosines).durations
        starts = self._starts(len(cosines))
        flights = []
        for each in sketches(self._descent.flight, self._glide, starts, cosines, durations, change):
            height = float(each.altitude[-1] - self._descent.elevation) / 1e3
            height = height if self._has_deployed(each.states[:, -1]) else np.nan
            flights.append(replace(each, totals={**each.totals, _DEPLOY_ALTITUDE: height}))
        return flights

    @cached_property
    def _fan(self) -> _Fan:
        """Across the banks at which the vehicle deploys; across all, if there are none."""
        fan = self._fly(np.linspace(-1, 1, _COSINES))
        if fan.deploys.all() or not fan.deploys.any():
            return fan
        spacing = 2 / (_COSINES - 1)
        ends = (fan.cosines[fan.deploys][[0, -1]] + [-spacing, spacing]).clip(-1, 1)
        return self._fly(np.linspace(ends[0], ends[1], 2 * _COSINES))

    def _nearest_cosine(self) -> float:
        """Of the steady bank that deploys nearest to the target, or comes nearest to deploy."""
        fan = self._fan
        if not fan.deploys.any():
            return float(fan.cosines[np.argmin(self._descent.flight.speed(fan.ends))])
        for _ in range(3):
            best = int(np.argmin(np.where(fan.deploys, abs(fan.ranges - self._target_km), np.inf)))
            cosine = float(fan.cosines[best])
            around = fan.cosines[max(best - 1, 0) : best + 2]
            fan = self._fly(np.unique(np.r_[np.linspace(around[0], around[-1], 15), cosine]))
        return cosine

    def _span_within_limits(self, flights: Sequence[Sketch]) -> list[float] | None:
        """The least and the most downrange, km, of those that deploy and break no limit."""
        limits = self.quantities
        ranges = [
            float(EntryState(*each.states[:, -1]).downrange / 1e3)
            for each in flights
            if np.isfinite(each.totals[_DEPLOY_ALTITUDE])
            and not any(limit.is_broken_by(each.totals[limit.metric]) for limit in limits)
        ]
        return [min(ranges), max(ranges)] if ranges else None

    def _with_one_change(self) -> list[Sketch]:
        """Flights that change their bank once. An early dive, say, shortens the range
        at a lower load than a steady bank does."""
        shortest = self._fan.durations[self._fan.deploys].min()
        times = np.linspace(0.1, 0.9, _CHANGE_TIMES) * shortest
        grid = np.meshgrid(_FIRST_COSINES, times, np.linspace(-1, 1, _SECOND_COSINES))
        first, times, second = (each.ravel() for each in grid)
        return self._sketches(first, Change(times, second))

    def _spans(self) -> dict[str, list[float] | None]:
        """Of the downrange, km. A change of bank is tried only if a steady one will not do."""
        fan = self._fan
        ranges = fan.ranges[fan.deploys]
        steady = within = changing = None
        if len(ranges):
            steady = [float(ranges.min()), float(ranges.max())]
            flights = self._sketches(fan.cosines[fan.deploys])
            within = self._span_within_limits(flights)
            if _holds(steady, self._target_km) and not _holds(within, self._target_km):
                changing = self._span_within_limits([*flights, *self._with_one_change()])
        return {
            "downrange_km": steady,
            "downrange_within_limits_km": within,
            "downrange_within_limits_with_one_change_km": changing,
        }

    @cached_property
    def _footprint(self) -> dict[str, tuple[Array, Array]]:
        """Downrange and crossrange at deploy, km, on the full model, with no reversal."""
        sizes = np.linspace(0, np.pi, _BANKS)
        ends = self._extremes.without_errors(np.r_[sizes, -sizes])
        places = np.array([self._downrange_km(ends), ends.values[_LEFT] + self._crossrange_km])
        left, right = np.split(np.where(ends.completed, places, np.nan), 2, axis=1)
        return {"banked left": (left[0], left[1]), "banked right": (right[0], right[1])}

    def _crossrange_span(self) -> list[float] | None:
        """The least and the most crossrange at the target's downrange, km, if both are known."""
        sides = []
        for downrange, crossrange in self._footprint.values():
            past = downrange - self._target_km
            for i in np.flatnonzero(past[:-1] * past[1:] <= 0)[:1]:
                share = past[i] / (past[i] - past[i + 1])
                sides.append(float(crossrange[i] + share * (crossrange[i + 1] - crossrange[i])))
        return sorted(sides) if len(sides) == 2 else None

    def survey(self) -> Survey:
        figures = {
            "entry_angle_deg": self._settings.entry.flight_path_angle_deg,
            "target_downrange_km": self._target_km,
            "target_crossrange_km": self._crossrange_km,
            **self._spans(),
            "crossrange_km": self._crossrange_span(),
        }
        cosines = {"full lift up": 1.0, "full lift down": -1.0, "nominal": self._nearest_cosine()}
        flights = dict(zip(cosines, self._sketches(np.array([*cosines.values()])), strict=True))
        paths = {
            name: (EntryState(*each.states).downrange / 1e3, each.altitude / 1e3)
            for name, each in flights.items()
        }
        return Survey(
            figures={"reach": figures},
            findings=_findings(figures),
            obstacles=self._obstacles(figures),
            entry=self._entry,
            nominal=flights["nominal"],
            paths=Chart(
                title="Descents",
                x_label="downrange, km",
                y_label="altitude, km",
                curves=paths,
                target_x=self._target_km,
            ),
            span=Chart(
                title="Deploy, at steady banks",
                x_label="downrange, km",
                y_label="crossrange to the left, km",
                curves=self._footprint,
                target_x=self._target_km,
                target_y=self._crossrange_km,
            ),
        )

    def _obstacles(self, figures: dict[str, Any]) -> list[str]:
        if figures["downrange_km"] is None:
            return [self._why_no_deploy()]
        nearest, farthest = figures["downrange_km"]
        target = self._target_km
        has_ranges = self._settings.target.downrange_km is not None
        coordinates = "target.latitude_deg and target.longitude_deg for"
        if not nearest <= target <= farthest:
            side, way = ("far", "shallower") if target > farthest else ("near", "steeper")
            key = "target.downrange_km" if has_ranges else f"{coordinates} a downrange"
            return [
                f"The target is {max(nearest - target, target - farthest):,.1f} km too {side} for "
                f"a steady bank, which a design starts from. Set {key} between {nearest:.0f} and "
                f"{farthest:.0f} km, or make {_ANGLE} {way}."
            ]
        right, left = figures["crossrange_km"] or (-np.inf, np.inf)
        excess = max(right - self._crossrange_km, self._crossrange_km - left)
        if excess > 0:
            key = "target.crossrange_km" if has_ranges else f"{coordinates} a crossrange"
            return [
                f"The target is about {excess:,.1f} km too far to the side for a steady bank. Set "
                f"{key} between {right:.0f} and {left:.0f} km, or turn entry.azimuth_deg toward it."
            ]
        return []

    def _why_no_deploy(self) -> str:
        flight = self._descent.flight
        ends = self._fan.ends
        lands = flight.altitude(ends) <= self._descent.elevation
        if not lands.any():
            return (
                "At every steady bank the vehicle skips out, or never slows down. Make "
                f"{_ANGLE} steeper."
            )
        slowest = flight.speed(ends)[lands].min()
        return (
            f"At no steady bank does the vehicle deploy: at best it hits the ground at "
            f"{slowest:,.0f} m/s, {slowest - self._descent.deploy_speed:,.0f} m/s too fast. Raise "
            f"{self._trigger_key}, lower vehicle.ballistic_coefficient_kg_m2, or make {_ANGLE} "
            "shallower."
        )


def _holds(span: Sequence[float] | None, value: float) -> bool:
    return span is not None and span[0] <= value <= span[1]


def _findings(figures: dict[str, Any]) -> list[str]:
    findings = [f"Entry angle: {figures['entry_angle_deg']:.3f}°."]
    if span := figures["downrange_km"]:
        findings.append(
            f"Reach at a steady bank: {span[0]:,.0f} to {span[1]:,.0f} km downrange. The target is "
            f"at {figures['target_downrange_km']:,.0f} km."
        )
        within = figures["downrange_within_limits_km"]
        if within is None:
            findings.append("Every steady bank breaks a limit.")
        elif not np.allclose(within, span, rtol=0, atol=1):
            findings.append(f"Within the limits: {within[0]:,.0f} to {within[1]:,.0f} km.")
    if span := figures["downrange_within_limits_with_one_change_km"]:
        holds = _holds(span, figures["target_downrange_km"])
        findings.append(
            f"Within the limits, with one change of bank: {span[0]:,.0f} to {span[1]:,.0f} km, "
            f"which {'takes in' if holds else 'still leaves out'} the target."
        )
    if span := figures["crossrange_km"]:
        findings.append(
            f"Crossrange at the target's downrange, with no reversal: about {span[0]:,.0f} to "
            f"{span[1]:,.0f} km. The target is at {figures['target_crossrange_km']:,.0f} km; left "
            "is positive."
        )
    return findings
