"""A pass through the atmosphere in the plane: its orbit, its Δv, and its entry corridor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...numerics import Array, Mask
from ...steering import InfeasibleError
from ...symbolic import Expr, inputs
from ...vehicle import PLANAR_STATES, Orbit, PlanarFlight
from ..flight import NOMINAL, Glide, Outline, StepLimit, outline_times
from ._edge import find_edge
from ._orbits import Apsides, Burns, TargetOrbit, apsides, inverse_apoapsis

_WIND_SHARE = 0.05
"""The wind that `exit_margin` allows for, over the circular speed: 175 m/s at Mars."""

_PATIENCE = 20  # times the time limit, to tell whether that limit is at fault


@dataclass(frozen=True)
class PlanarPass:
    flight: PlanarFlight
    target: TargetOrbit
    entry_radius: float
    """The pass starts and ends here."""
    entry_speed: float
    times: Array
    """The simulation's equal steps, from zero to its time limit."""
    step_scale: float = 1.0
    """Multiplies the steps of `step_limit`."""

    def inverse_apoapsis(self, x: Any) -> Any:
        return inverse_apoapsis(self.flight.planet.mu, *self.flight.orbit(x))

    def exit_margin(self, radius: Any, ground_speed: Any) -> Any:
        """The energy to spare for a climb to the entry radius, J/kg. Once it is negative, the
        vehicle cannot exit, whatever its bank and the density.

        In the planet's rotating frame, lift does no work and drag only lowers the energy.
        """
        mu = self.flight.planet.mu
        climb = mu / radius - mu / self.entry_radius
        return ground_speed**2 / 2 - climb + self._energy_allowance

    @cached_property
    def _energy_allowance(self) -> float:
        """The most that rotation, the planet's shape and wind can help a climb, J/kg.

        The planar state has no latitude, so each term spans its whole range over the planet.
        """
        planet = self.flight.planet
        centrifugal = (planet.rotation * self.entry_radius) ** 2 / 2
        zonal = planet.mu / planet.radius * (1.5 * abs(planet.j2) + 2 * abs(planet.j3))
        wind = _WIND_SHARE**2 * planet.mu / self.entry_radius / 2
        flattening = planet.mu * (1 / planet.surface_radius(1.0) - 1 / planet.radius)
        return centrifugal + zonal + wind + flattening

    def apsides(self, x: Any, u: Any, psi: Any) -> Apsides:
        return apsides(self.flight.planet.mu, *self.flight.orbit(x))

    def orbit(self, x: Any) -> Orbit:
        return self.flight.orbit(x)

    def burns(self, x: Any, u: Any, psi: Any) -> Burns:
        return self.target.burns(self.flight.planet.mu, *self.flight.orbit(x))

    def delta_v_sides(self, x: Any, u: Any, psi: Any) -> list[Any]:
        return self.burns(x, u, psi).sides

    def delta_v(self, x: Any, u: Any, psi: Any) -> Any:
        return np.maximum(*self.delta_v_sides(x, u, psi))

    @property
    def step(self) -> float:
        return float(self.times[1])

    @property
    def time_limit(self) -> float:
        return float(self.times[-1])

    @cached_property
    def step_limit(self) -> StepLimit:
        return StepLimit(self.flight, self.entry_radius, self.step_scale)

    def can_exit(self, x: Any) -> Any:
        """False once the vehicle has hit the ground, or has too little energy to climb out."""
        margin = self.exit_margin(self.flight.radius(x), self.flight.speed(x))
        return (self.flight.altitude(x) > 0) & (margin > 0)

    def glide(self, rates: Sequence[Any], x: Sequence[Expr]) -> Glide:
        """Flies passes under `rates`, each until it exits or no longer can."""

        def is_flying(state: Any) -> Any:
            radius, _, angle = state[:3]
            return self.can_exit(state) & ((radius < self.entry_radius) | (angle < 0))

        return Glide(rates, x, self.step_limit, is_flying)

    def apoapsis_ratio(self, end: Array) -> Array:
        """The target apoapsis over that of each pass that ends in the state `end`. It is negative
        for an escape, and +inf for a pass that has not left the atmosphere."""
        ratio = self.inverse_apoapsis(end) * self.target.apoapsis
        return np.where(self.flight.radius(end) >= self.entry_radius, ratio, np.inf)

    @cached_property
    def mean_glide(self) -> Glide:
        """Flies passes in the mean atmosphere."""
        x = inputs("x", len(PLANAR_STATES))
        return self.glide(self.flight.rates(x, inputs("u", 1), NOMINAL), x)

    def _passes(self, angles: Array, cos_bank: Array | float) -> tuple[Array, Array]:
        """For passes at a constant bank: the target apoapsis over the one reached, and the time
        of exit. Both are infinite for a pass that does not leave the atmosphere."""
        start = np.array(np.broadcast_arrays(self.entry_radius, self.entry_speed, angles))
        controls = np.full((1, len(angles)), cos_bank)
        end, duration = self.mean_glide.fly(start, controls, self.time_limit, self.step)
        ratio = self.apoapsis_ratio(end)
        return ratio, np.where(np.isfinite(ratio), duration, np.inf)

    def _steepest_above_target(self, cos_bank: float) -> float:
        def is_above(angles: Array) -> Mask:
            return self._passes(angles, cos_bank)[0] < 1

        steepest, _ = find_edge(is_above, 0.0, -np.pi / 2)
        return float(steepest)

    def solve_entry_angle(self) -> float:
        """The flight-path angle at which a pass with no vertical lift reaches the target."""
        angle = self._steepest_above_target(0.0)
        ratio = self._passes(np.array([angle]), 0.0)[0][0]
        if not abs(ratio - 1) < 1e-3:
            raise InfeasibleError(self._why_no_angle(angle))
        return angle

    def _why_no_angle(self, steepest: float) -> str:
        """Given the steepest entry whose pass ends above the target."""
        if steepest == 0:
            return (
                "no entry angle reaches the target apoapsis: the vehicle arrives too slowly to get "
                "there, even without drag; raise entry.speed_m_s, or lower "
                "target.apoapsis_altitude_km"
            )
        patient = replace(self, times=self.times * _PATIENCE)
        angle = patient._steepest_above_target(0.0)
        (ratio,), (duration,) = patient._passes(np.array([angle]), 0.0)
        if abs(ratio - 1) < 1e-3:
            return (
                f"simulation.time_limit_s: the pass to the target takes {duration:,.0f} s, but "
                f"the limit is {self.time_limit:,.0f} s; raise it, or leave it out"
            )
        return (
            "no entry angle reaches the target apoapsis: the vehicle hits the ground before it has "
            "slowed enough; lower entry.speed_m_s or vehicle.ballistic_coefficient_kg_m2, or raise "
            "target.apoapsis_altitude_km"
        )

    def exit_time(self, angle: float) -> float:
        """Of the pass with no vertical lift; infinite if it does not leave the atmosphere."""
        return float(self._passes(np.array([angle]), 0.0)[1][0])

    def outline(self, angle: float) -> Outline:
        """The pass from an entry angle within the corridor."""

        def is_below(cosines: Array) -> Mask:
            return self._passes(np.full(len(cosines), angle), cosines)[0] >= 1

        _, up = find_edge(is_below, -1.0, 1.0)
        times = outline_times(self._passes(np.array([angle]), up)[1][0])
        start = np.array([[self.entry_radius], [self.entry_speed], [angle]])
        path = self.mean_glide.path(start, np.array([[up]]), times)
        return Outline(self.flight, float(up), times, path[:, :, 0].T)

    def check_corridor(self, angle: float) -> None:
        """Refuse an entry angle from which neither full lift up nor down reaches the target."""
        up, down = (self._passes(np.array([angle]), u)[0][0] for u in (1.0, -1.0))
        if up < 1 < down:
            return
        self.solve_entry_angle()
        steep, shallow = (np.degrees(self._steepest_above_target(u)) for u in (1.0, -1.0))
        given = np.degrees(angle)
        fault = "steep, even with full lift up" if up >= 1 else "shallow, even with full lift down"
        raise InfeasibleError(
            f"the target apoapsis is outside the vehicle's corridor: an entry angle of "
            f"{given:.3f}° is too {fault}. "
            f"In the mean atmosphere, the corridor is {steep:.3f}° to {shallow:.3f}°; "
            'change entry.flight_path_angle_deg, or set it to "solve".',
            {"entry.flight_path_angle_deg": float(max(steep - given, given - shallow))},
        )
