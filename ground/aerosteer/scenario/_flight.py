"""What the scenarios that fly through an atmosphere share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._problem.integrator import propagate, subdivide
from .._problem.rig import Rig
from .._problem.terms import Function
from .._types import Array
from ..atmosphere import Atmosphere
from ..models import aerodynamics as aero
from ..models import full, planar
from ..models.instruments import accelerometer, along_flight, totals
from ..models.planets import PLANETS, Planet
from ..sim._simulator import Truth
from ..steering import Chance, Navigation, Parameter, Problem, Quadratic, Variance
from ..table import Corridor, GuidanceTable
from . import _schema
from ._air import Air, read_file
from ._scenario import Scenario

NO_OFFSETS = _schema.Offsets()
_USUAL_REVERSALS = 2


class Unmodelled:
    """Stands, in a planar problem, for something that only the full model can tell."""

    def __call__(self, x: Any, u: Any, psi: Any) -> float:
        return np.nan


class FlightScenario(Scenario):
    _settings: _schema.Flight
    _states: Mapping[str, str] = planar.STATES

    def __init__(self, settings: _schema.Flight, atmosphere: Atmosphere | None = None) -> None:
        super().__init__(settings)
        self._air = Air(atmosphere or read_file(settings.atmosphere), settings)
        self._planet, vehicle = _planet(settings.planet), settings.vehicle
        self._aero = aero.Aerodynamics(
            self._air.mean,
            vehicle.ballistic_coefficient_kg_m2,
            vehicle.lift_to_drag,
            vehicle.nose_radius_m,
            vehicle.sutton_graves_si,
            0.0 if self._air.members else aero.LEAST_DENSITY_RATIO,  # data stay as given
        )
        self._entry_radius = self._planet.radius + settings.entry.altitude_km * 1e3
        self._is_full = settings.model == "3dof"
        self._totals: dict[str, Function] = {
            name: Unmodelled() for name in totals(self._aero) if self._is_full
        }

    @abstractmethod
    def _problem(self, entry: Array, offsets: _schema.Offsets = NO_OFFSETS) -> Problem:
        """As it is flown and refined."""

    @abstractmethod
    def _rig(self) -> Rig | None: ...

    @abstractmethod
    def _course(self) -> tuple[float, float, float]:
        """For the full model: the azimuth at entry; and, for the middle of the flight, its
        distance and the planet's rotation rate across its path over the ground."""

    @cached_property
    def _full(self) -> full.FullFlight:
        bank, entry = self._settings.bank, self._settings.entry
        limits = np.radians([bank.max_rate_deg_s, bank.max_acceleration_deg_s2]).tolist()
        roll = full.Roll(limits[0], limits[1], bank.reverse_through == "lift-down")
        axes = full.site(
            np.radians(entry.latitude_deg), np.radians(entry.longitude_deg), self._course()[0]
        )
        return full.FullFlight(self._planet, self._aero, roll, axes)

    @cached_property
    def _flight(self) -> planar.PlanarFlight:
        if not self._is_full:
            return planar.PlanarFlight(self._planet, self._aero)
        (_, middle, across), (up, forward, _), planet = (
            self._course(),
            self._full.axes,
            self._planet,
        )
        arc = middle / planet.radius
        sine = float(np.cos(arc) * up[2] + np.sin(arc) * forward[2])  # of the latitude
        level = planet.rotation * (1 - sine**2) ** 0.5
        frame = planar.Frame(across, level, self._along_orbit(), planet.j2 * (1 - 3 * sine**2) / 2)
        return planar.PlanarFlight(planet, self._aero, frame)

    def _along_orbit(self) -> float:
        return 0.0

    def _common(self, entry: Array, offsets: _schema.Offsets) -> dict[str, Any]:
        """The arguments of `Problem` that do not depend on the mission."""
        s, spread, errors, n = (
            self._settings,
            self._settings.dispersions,
            self._settings.navigation,
            len(entry),
        )
        dense = 1 + offsets.density_percent / 100
        parameters = {
            aero.DENSITY_BIAS: Parameter(dense, dense * spread.density_bias_percent / 100),
            aero.BALLISTIC_COEFFICIENT: Parameter(1, spread.ballistic_coefficient_percent / 100),
            aero.LIFT_TO_DRAG: Parameter(1, spread.lift_to_drag_percent / 100),
            full.ENTRY_CROSSRANGE: Parameter(0, spread.entry_crossrange_m),
            full.ENTRY_HEADING: Parameter(0, np.radians(spread.entry_heading_deg)),
        }
        start = [
            spread.entry_altitude_m,
            spread.entry_speed_m_s,
            np.radians(spread.entry_flight_path_angle_deg),
        ]
        start.append(getattr(spread, "entry_downrange_m", 0))
        units = {"radius_m": 1, "speed_m_s": 1, "flight_path_angle_mrad": 1e-3, "downrange_m": 1}
        white, bias = (
            [
                errors.scale * unit * getattr(errors, f"{kind}_{key}")
                for key, unit in [*units.items()][:n]
            ]
            for kind in ("white", "bias")
        )
        return {
            "name": s.name,
            "states": self._states,
            "controls": planar.CONTROLS,
            "fields": self._air.fields(self._flight.altitude),
            "parameters": {k: p for k, p in parameters.items() if p.sigma or p.mean not in (0, 1)},
            "knots": s.guidance.knots_s,
            "initial_mean": entry,
            "initial_covariance": np.diag(start[:n]) ** 2,
            "navigation": Navigation(white, bias),
            "control_limits": (-s.guidance.max_cos_bank, s.guidance.max_cos_bank),
            "control_guess": s.design.control_guess,
            "time_limit": s.simulation.time_limit_s,
            "max_step": s.simulation.step_s,
        }

    def _saturation(self, default: float | None = None) -> list[Chance]:
        risk = self._settings.guidance.saturation_risk or default
        most = self._settings.guidance.max_cos_bank
        return (
            [Chance("saturation", lambda x, u, psi: u, lower=-most, upper=most, risk=risk)]
            if risk
            else []
        )

    def _steadying_costs(self) -> list[Quadratic | Variance]:
        """They keep the convex stage near its linearisation, and refinement does without them."""
        design = self._settings.design
        pressure = Variance(self._flight.log_mean_dynamic_pressure, design.dynamic_pressure_weight)
        return [Quadratic(control=design.control_weight), pressure]

    def _with_reversals(self, problem: Problem, cos_bank: float) -> Problem:
        """For the convex stage, a reversal is a kick to the flight-path angle at a random time."""
        if not self._is_full:
            return problem
        model = problem._model
        counts = model.substeps(model.max_step)
        held = np.full((counts.sum(), 1, 1), cos_bank)
        path = propagate(
            model.rates, model.initial_mean[:, None], subdivide(model.knots, counts), held
        )
        speed = path[np.r_[0, np.cumsum(counts)], 1, 0]
        slowing = np.maximum(np.nan_to_num(-np.diff(speed)), 1e-9)
        turn_rate = self._aero.lift_to_drag * slowing / np.diff(model.knots) / speed[:-1]
        kick = turn_rate * self._full.roll.reversal_time() * 2 / np.pi  # the mean cosine in a roll
        noise = np.zeros((model.steps, model.n, model.n))
        noise[:, 2, 2] = np.nan_to_num(_USUAL_REVERSALS * slowing / slowing.sum() * kick**2)
        return replace(problem, process_noise=noise)

    def _full_rig(self, counterparts: Mapping[Function, Function], sigma: Array, **own: Any) -> Rig:
        running = {self._totals[name]: f for name, f in totals(self._aero).items()}
        white, bias = (self._settings.navigation.scale * sigma).tolist()
        return Rig(
            states=full.STATES,
            dynamics=self._full.rates,
            launch=self._full.launch,
            respond=self._full.respond,
            period=1 / self._settings.guidance.rate_hz,
            counterparts={
                **counterparts,
                **running,
                self._sensors: accelerometer(self._full),
            },
            lateral_sigma=(white, bias),
            held_miss=full.STATES.index("miss"),
            **own,
        )

    @cached_property
    def _sensors(self) -> Function:
        return accelerometer(self._flight)

    def _truth(self, table: GuidanceTable) -> Truth:
        offsets, recorded = self._settings.offsets, self._air.recorded
        # A table for another system is refused by the simulator, which names the difference.
        entry = np.resize(table.entry_state, len(self._states))
        entry[1:3] += offsets.entry_speed_m_s, np.radians(offsets.entry_flight_path_angle_deg)
        given = {aero.DENSITY: recorded} if recorded else {}
        lost = self._settings.navigation.lost_knot
        radius = self._planet.radius
        views = [
            ("altitude, km", 1e-3, -radius / 1e3),
            ("speed, m/s", 1.0, 0.0),
            ("flight-path angle, deg", 180 / np.pi, 0.0),
            ("downrange, km", 1e-3, 0.0),
        ]
        return Truth(
            self._problem(entry, offsets),
            entry,
            given,
            [] if lost is None else [lost],
            self._rig(),
            step_multiples=self._step_multiples(table),
            quantities=self._quantities(),
            views=views[: len(entry)],
            place=lambda x: f"{(x[0] - radius) / 1e3:.0f} km",
        )

    def _sensing(self, truth: Truth) -> Truth:
        return replace(truth, period=1 / self._settings.guidance.rate_hz, sensors=self._sensors)

    def _refinement_truth(self) -> Truth:
        return Truth(self._problem(self.problem._model.initial_mean), rig=self._rig())

    def _training_step(self) -> float:
        return 4 * self._settings.simulation.step_s

    def _default_trials(self) -> int:
        return self._air.members or super()._default_trials()

    def _sources(self) -> dict[str, str]:
        return self._air.provenance()

    def _design_notes(self) -> list[str]:
        return self._air.design_notes()

    def _simulation_notes(self, table: GuidanceTable, trials: int) -> list[str]:
        notes = self._air.simulation_notes(table, trials)
        radius, speed, angle = table.entry_state[:3]
        theirs = [(radius - self._flight.planet.radius) / 1e3, speed, np.degrees(angle)]
        entry = self._settings.entry
        ours = [entry.altitude_km, entry.speed_m_s, entry.flight_path_angle_deg or theirs[2]]
        if not np.allclose(ours, theirs, rtol=1e-9):
            notes.append(
                "The trials aim at the table's entry state ({:g} km, {:g} m/s, {:.4f}°), not at "
                "the scenario's. To move them, use the keys under offsets.".format(*theirs)
            )
        return notes

    def _rebuilt(self, settings: Any) -> Self:
        ours, theirs = (
            s.atmosphere.model_dump(exclude={"profiles", "field"})
            for s in (self._settings, settings)
        )
        return type(self)(settings, self._air.whole if ours == theirs else None)

    def _held_out(self) -> tuple[Scenario, Scenario]:
        if not self._air.members:
            return self, self
        halves = (
            ("even", "odd") if self._settings.atmosphere.profiles == "even" else ("odd", "even")
        )
        first, second = (self.with_settings({"atmosphere.profiles": half}) for half in halves)
        return first, second

    def __reduce__(self) -> tuple[Any, ...]:
        """With the atmosphere's data, as a cluster's workers may not see its file."""
        return type(self), (self._settings, self._air.whole)

    def _quantities(self) -> dict[str, Function]:
        return along_flight(self._full if self._is_full else self._flight)

    def _step_multiples(self, table: GuidanceTable) -> Array | float:
        """A step's error grows with density, so those under 1/30 of the peak can be longer."""
        if self._is_full or len(table.times) != len(self._settings.guidance.knots_s):
            return 1.0
        density = self._air.mean(table.nominal_states[:, 0] - self._planet.radius)
        thinness = density.max() / np.maximum(density[:-1], density[1:])
        return np.clip(np.nan_to_num(thinness / 30) ** 0.4, 1, 4)


def corridor(settings: _schema.Lateral, half_widths: Array) -> Corridor:
    walls = np.c_[settings.speeds_m_s, -half_widths, half_widths]
    return Corridor(
        [*planar.STATES].index("speed"), 1 if settings.first_turn == "left" else -1, walls
    )


def _planet(settings: _schema.Planet) -> Planet:
    """The named planet's constants, with any that the scenario gives in their place."""
    given = {
        "radius": (settings.radius_km, 1e3),
        "mu": (settings.mu_km3_s2, 1e9),
        "rotation": (settings.rotation_rad_s, 1),
        "j2": (settings.j2, 1),
        "j3": (settings.j3, 1),
    }
    changes = {key: value * unit for key, (value, unit) in given.items() if value is not None}
    return replace(PLANETS[settings.name], **changes) if settings.name else Planet(**changes)
