"""What an aerocapture can reach: its entry corridor, and the trials that fall outside it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...numerics import Array
from ...vehicle import PLANAR_STATES, Velocity
from .._reach import Chart, LimitedQuantity, Prospects, Sketch, Survey, Wording
from ..flight import (
    HEAT_LOAD,
    WIDER_CORRIDOR,
    Ends,
    Extremes,
    GuidedFlight,
    Nearness,
    loads,
    patience,
    sketches,
)
from ._course import Approach
from ._edge import find_edge
from ._pass import PlanarPass

_ANGLE = "entry.flight_path_angle_deg"
_BANKS = {"full lift up": 1.0, "no vertical lift": 0.0, "full lift down": -1.0}
_ON_TARGET = 0.01  # the relative error in apoapsis that counts as none
_SIGMAS = 3


class _Corridor(NamedTuple):
    """Flight-path angles over the ground, rad."""

    steep: float
    shallow: float
    steep_within_limits: float
    binding: LimitedQuantity | None
    """The limit that makes the two steep edges differ."""


class PassReach:
    """The `Reach` of an aerocapture."""

    wording = Wording(
        falls="never climb out, even with full lift up",
        leaves="escape, even with full lift down",
        short="exit below the target apoapsis, even with full lift up",
        long="exit above it, even with full lift down",
        objective="Δv",
        unit="m/s",
        if_short=f"a shallower {_ANGLE}",
        if_long=f"a steeper {_ANGLE}",
        if_both=WIDER_CORRIDOR,
    )

    def __init__(self, guided: GuidedFlight, planar: PlanarPass, approach: Approach) -> None:
        self._guided = guided
        self._pass = planar
        self._approach = approach
        self._world = guided.world

    @property
    def quantities(self) -> list[LimitedQuantity]:
        return loads(self._world.settings.limits)

    def prospects(self, entry: Array, seed: int, trials: Sequence[int]) -> Prospects:
        extremes = Extremes(self._guided, entry)
        return extremes.prospects(seed, trials, self.quantities, self._nearness)

    def _nearness(self, ends: Ends) -> Nearness:
        overshoot = 1 - self._pass.inverse_apoapsis(ends.states) * self._pass.target.apoapsis
        return Nearness(
            np.select([ends.completed, ends.left, ends.fell], [overshoot, np.inf, -np.inf], np.nan),
            np.where(ends.completed, self._pass.delta_v(ends.states, None, None), 0.0),
        )

    def _starts(self, angles: Any) -> Array:
        speeds = self._approach.ground_speed(angles)
        return np.array(np.broadcast_arrays(self._pass.entry_radius, speeds, angles))

    def _fly(self, angles: Any, cosines: Any) -> tuple[Array, Array]:
        """For passes at a steady bank: the target apoapsis over each one's, and its duration."""
        angles, cosines = np.broadcast_arrays(np.atleast_1d(angles), cosines)
        step = self._world.settings.simulation.step_s
        starts = self._starts(angles)
        end, time = self._pass.mean_glide.fly(starts, cosines[None], patience(self._world), step)
        return self._pass.apoapsis_ratio(end), time

    def _sketches(self, angles: Any, cosines: Any) -> list[Sketch]:
        angles, cosines = np.broadcast_arrays(np.atleast_1d(angles), cosines)
        _, durations = self._fly(angles, cosines)
        starts = self._starts(angles)
        return sketches(self._pass.flight, self._pass.mean_glide, starts, cosines, durations)

    def _last_above_target(self, high: Array, low: Array) -> Array:
        """The last pair of an angle and a cosine of bank, on the way from `high` to `low`, whose
        pass ends above the target. It is `high` if none does."""
        last, _ = find_edge(lambda pairs: self._fly(*pairs.T)[0] < 1, high, low)
        return last

    @cached_property
    def _edges(self) -> Array:
        """For each of _BANKS, the steepest angle from which the pass ends above the target."""
        ways = [np.array([[0, cosine], [-np.pi / 2, cosine]]) for cosine in _BANKS.values()]
        return np.array([self._last_above_target(*way)[0] for way in ways])

    @cached_property
    def _corridor(self) -> _Corridor | None:
        steep, _, shallow = self._edges
        ratios, _ = self._fly(self._edges, list(_BANKS.values()))
        if steep == 0 or not (abs(ratios - 1) < _ON_TARGET).any():
            return None
        # Full lift up makes the gentlest pass, though not the one with the least heat load.
        peaks = [q for q in self.quantities if q.limit is not None and q.metric != HEAT_LOAD]
        corridor = _Corridor(steep, shallow, steep, None)
        angles = np.linspace(shallow, steep, 16)
        gentlest = self._sketches(angles, 1.0) if peaks else []
        for peak in peaks:
            values = [each.totals[peak.metric] for each in gentlest]
            edge = float(np.interp(peak.limit or 0, values, angles))
            if edge > corridor.steep_within_limits:
                corridor = _Corridor(steep, shallow, edge, peak)
        return corridor

    @property
    def _is_angle_free(self) -> bool:
        return self._world.settings.entry.flight_path_angle_deg is None

    @property
    def _angle(self) -> float | None:
        """The scenario's, or else the middle of what the limits leave of the corridor."""
        if not self._is_angle_free:
            return self._approach.velocity.angle
        if (corridor := self._corridor) is None:
            return None
        has_room = corridor.steep_within_limits < corridor.shallow
        steep = corridor.steep_within_limits if has_room else corridor.steep
        return (steep + corridor.shallow) / 2

    def _degrees(self, angles: Any) -> Any:
        """Angles over the ground, rad, as the scenario would state them."""
        speeds = self._approach.ground_speed(angles)
        stated = self._world.as_stated(Velocity(speeds, angles, self._approach.velocity.azimuth))
        return np.degrees(stated.angle)

    @property
    def _sigma(self) -> float:
        """Of the entry angle, in degrees."""
        course = self._guided.full.course if self._guided.full else None
        errors = self._world.entry_errors(list(PLANAR_STATES), course)
        return float(np.degrees(errors.sigma("flight_path_angle")))

    def _altitude_km(self, ratios: Array) -> Array:
        """Of the apoapsis, from the target's over it; NaN for a pass that is not captured."""
        captured = np.where((ratios > 0) & (ratios < np.inf), ratios, np.nan)
        return (self._pass.target.apoapsis / captured - self._world.planet.radius) / 1e3

    def survey(self) -> Survey:
        angle = self._angle
        flights: dict[str, Sketch] = {}
        if angle is not None:
            _, cosine = self._last_above_target(np.array([angle, 1]), np.array([angle, -1]))
            cosines = {"full lift up": 1.0, "full lift down": -1.0, "nominal": round(cosine, 11)}
            flights = dict(zip(cosines, self._sketches(angle, [*cosines.values()]), strict=True))
        paths = {name: (each.states[1], each.altitude / 1e3) for name, each in flights.items()}
        figures = self._figures()
        return Survey(
            figures={"corridor": figures},
            findings=self._findings(figures) if self._corridor else [],
            obstacles=self._obstacles(figures) if self._corridor else [self._why_no_corridor()],
            entry=None if angle is None else self._starts(angle),
            nominal=flights.get("nominal"),
            paths=Chart(title="Passes", x_label="speed, m/s", y_label="altitude, km", curves=paths),
            span=self._chart(figures),
        )

    def _figures(self) -> dict[str, float | None]:
        figures: dict[str, float | None] = dict.fromkeys(
            ["steep_deg", "shallow_deg", "width_deg", "steep_within_limits_deg", "entry_angle_deg"]
        )
        if corridor := self._corridor:
            steep, shallow, limited = self._degrees(np.array(corridor[:3])).tolist()
            figures.update(steep_deg=steep, shallow_deg=shallow, width_deg=shallow - steep)
            figures.update(steep_within_limits_deg=limited)
        if self._angle is not None:
            figures.update(entry_angle_deg=float(self._degrees(self._angle)))
        return {**figures, "entry_angle_sigma_deg": self._sigma}

    def _findings(self, figures: dict[str, Any]) -> list[str]:
        assert self._corridor
        steep = figures["steep_deg"]
        shallow = figures["shallow_deg"]
        angle = figures["entry_angle_deg"]
        findings = [
            f"Entry corridor: {steep:.3f}° (full lift up) to {shallow:.3f}° (full lift down), "
            f"{shallow - steep:.3f}° wide."
        ]
        if binding := self._corridor.binding:
            limited = figures["steep_within_limits_deg"]
            cut = f"cuts its steep side to {limited:.3f}°" if limited < shallow else "closes it"
            findings.append(f"{binding.key} {cut}.")
        why = ", the middle; the design chooses its own" if self._is_angle_free else ""
        findings.append(f"Entry angle: {angle:.3f}°{why}.")
        if not self._sigma:
            return [*findings, "The scenario states no dispersion of that angle."]
        spread = 2 * _SIGMAS * self._sigma
        findings.append(
            f"Its dispersion, ±{spread / 2:.3f}° at {_SIGMAS}σ, spans "
            f"{100 * spread / (shallow - steep):.0f} % of the corridor's width."
        )
        return findings

    def _obstacles(self, figures: dict[str, Any]) -> list[str]:
        steep = figures["steep_deg"]
        shallow = figures["shallow_deg"]
        angle = figures["entry_angle_deg"]
        if steep <= angle <= shallow:
            return []
        fault = (
            "steep, even for full lift up" if angle < steep else "shallow, even for full lift down"
        )
        return [
            f"The entry is {max(steep - angle, angle - shallow):.3f}° too {fault}. Set {_ANGLE} "
            f"between {steep:.3f} and {shallow:.3f}, or leave it out for the design to choose."
        ]

    def _why_no_corridor(self) -> str:
        target = (self._pass.target.apoapsis - self._world.planet.radius) / 1e3
        if self._edges[0] == 0:
            arrival = self._pass.inverse_apoapsis(self._starts(np.zeros(1)))
            highest = (1 / arrival[0] - self._world.planet.radius) / 1e3
            return (
                f"The vehicle arrives too slowly: even with no drag its apoapsis is {highest:,.0f} "
                f"km, {target - highest:,.0f} km below the target. Lower "
                "target.apoapsis_altitude_km, or raise entry.speed_m_s."
            )
        ratio = self._fly(self._edges, list(_BANKS.values()))[0].max()
        lowest = self._altitude_km(np.array([ratio]))[0]
        best = (
            f"the lowest apoapsis is {lowest:,.0f} km, {lowest - target:,.0f} km above the target"
            if np.isfinite(lowest)
            else "every pass that climbs out escapes"
        )
        return (
            f"The vehicle cannot lose enough speed and still climb out: at a steady bank, {best}. "
            "Lower vehicle.ballistic_coefficient_kg_m2 or entry.speed_m_s, or raise "
            "target.apoapsis_altitude_km."
        )

    def _chart(self, figures: dict[str, Any]) -> Chart:
        shown = [*self._edges, *([] if self._angle is None else [self._angle])]
        margin = max(0.3 * np.ptp(shown), np.radians(_SIGMAS * self._sigma), 0.002)
        angles = np.linspace(min(shown) - margin, min(max(shown) + margin, 0), 96)
        target = self._altitude_km(np.ones(1))[0]
        curves = {}
        for (name, cosine), edge in zip(_BANKS.items(), self._edges, strict=True):
            # The apoapsis changes by orders of magnitude close to an edge.
            near = edge + margin * np.outer([-1, 1], np.geomspace(1e-6, 0.3, 16)).ravel()
            at = np.sort(np.r_[angles, edge, near.clip(max=0)])
            altitudes = self._altitude_km(self._fly(at, cosine)[0])
            curves[name] = self._degrees(at), np.where(altitudes < 30 * target, altitudes, np.nan)
        bands = {}
        if self._corridor:
            bands["corridor"] = figures["steep_deg"], figures["shallow_deg"]
        if (angle := figures["entry_angle_deg"]) is not None:
            spread = _SIGMAS * self._sigma
            bands[f"entry, ±{_SIGMAS}σ"] = angle - spread, angle + spread
        return Chart(
            title="Entry corridor",
            x_label="entry angle, deg",
            y_label="apoapsis altitude, km",
            curves=curves,
            target_y=float(target),
            bands=bands,
            is_logarithmic=True,
        )
