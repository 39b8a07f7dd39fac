"""Entry in the plane: the convex stage's stand-in, and the Apollo law's model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...numerics import Array
from ...steering import InfeasibleError
from ...symbolic import Expr, inputs
from ...vehicle import PLANAR_STATES, PlanarFlight
from ..flight import NOMINAL, Glide, Outline, StepLimit, outline_times

ENTRY_STATES = {**PLANAR_STATES, "downrange": "m"}
"""Downrange is over the reference sphere, along the great circle of the nominal entry."""

SKIP_OUT_RADIUS = 1.01
"""A flight that rises to this multiple of the entry's radius has skipped out."""


class EntryState(NamedTuple):
    """Those states by name. Each may be a number, an array or an expression."""

    radius: Any
    speed: Any
    angle: Any
    downrange: Any


@dataclass(frozen=True)
class PlanarDescent:
    flight: PlanarFlight
    downrange: float
    """Of the target, m."""
    deploy_speed: float
    """For a trigger on Mach, the speed that it has at the usual altitude of deploy."""
    elevation: float = 0.0
    """Of the ground at the target, m."""

    def rates(self, x: Any, u: Any, psi: Any) -> list[Any]:
        state = EntryState(*x)
        over_ground = self.flight.planet.radius / state.radius * state.speed * np.cos(state.angle)
        return [*self.flight.rates(x, u, psi), over_ground]

    def _at_deploy(self, x: Any, u: Any, psi: Any) -> EntryState:
        """The state carried on, or back, to the deploy speed. Design ends at a time instead."""
        rates = self.rates(x, u, psi)
        braking = np.maximum(-EntryState(*rates).speed, 1.0)
        time_to_go = (self.flight.speed(x) - self.deploy_speed) / braking
        return EntryState(*(x + np.array(rates) * time_to_go))

    def miss_sides(self, x: Any, u: Any, psi: Any) -> list[Any]:
        """How far long, and how far short, in km: the miss is the larger."""
        long = (self._at_deploy(x, u, psi).downrange - self.downrange) / 1e3
        return [long, -long]

    def deploy_altitude(self, x: Any, u: Any, psi: Any) -> Any:
        """Above the target, km."""
        return (self.flight.altitude(self._at_deploy(x, u, psi)) - self.elevation) / 1e3

    def glide(self, x: Sequence[Expr], cos_bank: Any, entry_radius: float) -> Glide:
        """Flies entries in the mean atmosphere, each until it has slowed to the deploy speed."""
        limit = StepLimit(self.flight, entry_radius)
        rates = self.rates(x, [cos_bank], NOMINAL)
        return Glide(rates, x, limit, lambda state: self.flight.speed(state) > self.deploy_speed)

    def outline(self, start: Array, times: Array) -> Outline:
        """The flight at the steady bank that reaches the target; see `steady_bank`."""
        cos_bank, duration = self.steady_bank(start, times)
        glide = self.glide(
            inputs("x", len(ENTRY_STATES)), inputs("u", 1)[0], self.flight.radius(start)
        )
        times = outline_times(duration)
        path = glide.path(start[:, None], np.array([[cos_bank]]), times)
        return Outline(self.flight, cos_bank, times, path[:, :, 0].T)

    def steady_bank(self, start: Array, times: Array) -> tuple[float, float]:
        """The constant cosine of bank that reaches the target in the mean atmosphere, and when.

        The search flies at these `times`. It raises `InfeasibleError` if no bank gets there.
        """
        controls = np.linspace(-1, 1, 64)
        (cos_bank,) = inputs("u", 1)
        glide = self.glide(inputs("x", len(ENTRY_STATES)), cos_bank, self.flight.radius(start))
        path = glide.path(np.tile(start[:, None], len(controls)), controls[None], times)
        is_fast = self.flight.speed(path.transpose(1, 0, 2)) > self.deploy_speed
        step = np.argmin(is_fast, axis=0)  # 0 for a flight that never slows
        deploy = EntryState(*path[step, :, np.arange(len(controls))].T)
        good = (step > 0) & (self.flight.altitude(deploy) > self.elevation)
        if not good.any():
            raise InfeasibleError(
                f"at no steady bank does the vehicle slow to {self.deploy_speed:g} m/s in the air "
                f"within {times[-1]:,.0f} s; raise deploy.speed_m_s or simulation.time_limit_s, or "
                "lower vehicle.ballistic_coefficient_kg_m2"
            )
        reach = deploy.downrange[good] / 1e3
        wanted = self.downrange / 1e3
        if not reach.min() < wanted < reach.max():
            raise InfeasibleError(
                f"the target is out of reach: at a steady bank in the mean atmosphere, the vehicle "
                f"can deploy from {reach.min():.0f} to {reach.max():.0f} km downrange; change "
                "the target, or entry.flight_path_angle_deg",
                {"target.downrange_km": float(max(reach.min() - wanted, wanted - reach.max()))},
            )
        duration = np.interp(wanted, reach, times[step[good]])
        return float(np.interp(wanted, reach, controls[good])), float(duration)
