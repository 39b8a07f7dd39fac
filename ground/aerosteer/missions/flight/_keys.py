"""The keys that every flight through an atmosphere has. docs/scenarios.md describes them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...environment import (
    MARS_GRAM_PATH,
    MARS_GRAM_VERTICAL_LENGTH_KM,
    PLANETS,
    AtmosphereKeys,
    DensityDriftKeys,
    DensityFieldKeys,
    DensityPathKeys,
    MeanErrorKeys,
    PlanetKeys,
    WindKeys,
)
from ...problem import Percentile, TailMean
from ...settings import (
    AnyCase,
    DesignKeys,
    Knots,
    Positive,
    Risk,
    Role,
    Section,
    Settings,
    SimulationKeys,
    Size,
    lowered,
    word_for_none,
)
from ...table.internal import MAX_HINGES, MAX_MEMORIES
from ...vehicle import (
    AerodynamicKeys,
    BankKeys,
    ClockKeys,
    CovarianceKeys,
    DispersionKeys,
    EntryKeys,
    LimitKeys,
    NavigationKeys,
    OffsetKeys,
    VehicleKeys,
)

_Names = Annotated[list[Annotated[str, AnyCase]], Field(min_length=1, max_length=32)]


class GuidanceKeys(Section):
    knots_s: Annotated[Knots | None, Role.DESIGN] = None
    saturation_risk: Annotated[Risk | None, word_for_none("none"), Role.LIMIT] = 0.0027
    max_cos_bank: Annotated[float, Field(ge=0.5, le=1), Role.DESIGN] = 1.0
    rate_hz: Annotated[float, Field(ge=0.1, le=50)] = 1.0
    until_s: Positive | None = None
    law: Annotated[Literal["paper", "progress"] | None, AnyCase, Role.DESIGN] = None
    rows: Annotated[int, Field(ge=4, le=200), Role.DESIGN] = 16
    history: Annotated[int, Field(ge=0, le=8), Role.DESIGN] = 0
    memories: Annotated[int, Field(ge=0, le=MAX_MEMORIES), Role.DESIGN] = 3
    hinges: Annotated[int, Field(ge=0, le=MAX_HINGES), Role.DESIGN] = 8
    start_drag_m_s2: Annotated[Size | None, Role.DESIGN] = None
    clock_share: Annotated[Annotated[float, Field(gt=0, le=1)] | None, Role.DESIGN] = None
    drag_scale_m_s2: Annotated[Positive | None, Role.DESIGN] = None
    target_scale: Annotated[Annotated[float, Field(ge=1e-6, le=1e3)] | None, Role.DESIGN] = None
    measurements: Annotated[_Names | None, Role.DESIGN] = None

    @property
    def is_progress_law(self) -> bool:
        """Whether a design makes a table of the progress law, and not of the paper's."""
        return self.law == "progress" or self.knots_s is None

    @model_validator(mode="after")
    def _fits_its_law(self) -> Self:
        if self.law == "paper" and self.knots_s is None:
            raise ValueError("knots_s is missing, and the paper's law needs it")
        for key, count in (("history", self.history), ("memories", self.memories)):
            if count >= self.rows:
                raise ValueError(f"{key} must be less than rows ({self.rows}), not {count}")
        return self


class TrainingKeys(Section):
    steps: Annotated[int, Field(ge=10, le=1_000_000)] | None = None
    trials: Annotated[int, Field(ge=64, le=2048, multiple_of=16)] = 128
    seed: Annotated[int, Field(ge=0, le=2**63)] = 0
    roll_price: Annotated[float, Field(ge=0, le=100)] = 0.1
    mean_error_widening: Annotated[float, Field(ge=1, le=5)] = 3.0


class FlightSimulationKeys(SimulationKeys):
    step_s: Annotated[float, Field(ge=0.01, le=10)] = 1.25
    time_limit_s: Positive = 2000.0


class FlightDesignKeys(DesignKeys):
    control_weight: Size = 0.3
    dynamic_pressure_weight: Size = 0.0
    objective: Annotated[Literal["percentile", "tail-mean"], AnyCase] = "percentile"

    @property
    def cost(self) -> type[Percentile]:
        """The kind of cost that the objective is."""
        return TailMean if self.objective == "tail-mean" else Percentile


class FlightSettings(Settings):
    model: Annotated[Literal["planar", "3dof"], AnyCase] = "planar"
    design: Annotated[FlightDesignKeys, Role.DESIGN] = FlightDesignKeys()
    bank: BankKeys = BankKeys()
    wind: WindKeys = WindKeys()
    planet: PlanetKeys
    vehicle: VehicleKeys
    entry: EntryKeys
    atmosphere: AtmosphereKeys = AtmosphereKeys()
    density_field: DensityFieldKeys | None = None
    navigation: NavigationKeys = NavigationKeys()
    dispersions: DispersionKeys = DispersionKeys()
    offsets: Annotated[OffsetKeys, Role.TRUTH] = OffsetKeys()
    guidance: GuidanceKeys = GuidanceKeys()
    simulation: FlightSimulationKeys = FlightSimulationKeys()
    limits: Annotated[LimitKeys, Role.LIMIT] = LimitKeys()
    aerodynamics: AerodynamicKeys | None = None
    entry_covariance: CovarianceKeys | None = None
    density_path: DensityPathKeys | None = None
    density_mean_error: MeanErrorKeys | None = None
    density_drift: DensityDriftKeys | None = None
    clock: Annotated[ClockKeys, Role.TRUTH] = ClockKeys()
    training: Annotated[TrainingKeys, Role.DESIGN] = TrainingKeys()

    @property
    def uses_mach(self) -> bool:
        """Whether the flight depends on the Mach number."""
        return bool(self.aerodynamics and self.aerodynamics.mach)

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_planet(cls, data: Any) -> Any:
        """Fill in its heating constant and, at Mars, GRAM's scales along the path.

        Whatever is malformed is left to be refused later.
        """
        planet = data.get("planet")
        name = lowered(planet.get("name")) if isinstance(planet, dict) else None
        name = name if name in list(PLANETS) else "mars"
        defaults: dict[str, Any] = {"vehicle": {"sutton_graves_si": PLANETS[name].sutton_graves}}
        path = data.get("density_path")
        if name == "mars" and isinstance(path, dict):
            defaults["density_field"] = {"correlation_length_km": MARS_GRAM_VERTICAL_LENGTH_KM}
            if "horizontal_length_km" not in path:
                defaults["density_path"] = MARS_GRAM_PATH
        given = {key: data[key] for key in defaults if isinstance(data.get(key), dict)}
        return {**data, **{key: {**defaults[key], **section} for key, section in given.items()}}

    @model_validator(mode="after")
    def _describes_the_vehicle_once(self) -> Self:
        vehicle = self.vehicle
        table = self.aerodynamics
        drags = {
            "vehicle.drag_coefficient": vehicle.drag_coefficient,
            "aerodynamics.drag_coefficient": table and table.drag_coefficient,
        }
        _exactly_one(
            {"vehicle.ballistic_coefficient_kg_m2": vehicle.ballistic_coefficient_kg_m2, **drags}
        )
        _exactly_one(
            {
                "vehicle.lift_to_drag": vehicle.lift_to_drag,
                "vehicle.lift_coefficient": vehicle.lift_coefficient,
                "aerodynamics.lift_to_drag": table and table.lift_to_drag,
            }
        )
        has_drag_coefficient = any(drags.values())
        for key, value in (("mass_kg", vehicle.mass_kg), ("area_m2", vehicle.area_m2)):
            if has_drag_coefficient and value is None:
                raise ValueError(f"vehicle.{key}: is missing, and a drag coefficient needs it")
            if value is not None and not has_drag_coefficient:
                raise ValueError(f"vehicle.{key}: has no effect beside a ballistic coefficient")
        if vehicle.lift_coefficient and (table or not has_drag_coefficient):
            raise ValueError(
                "vehicle.lift_coefficient: needs vehicle.drag_coefficient, and no aerodynamics "
                "table; otherwise give lift_to_drag"
            )
        if self.dispersions.lift_coefficient_percent and not vehicle.lift_coefficient:
            raise ValueError(
                "dispersions.lift_coefficient_percent: needs vehicle.lift_coefficient; "
                "otherwise use lift_to_drag_percent"
            )
        return self

    @model_validator(mode="after")
    def _describes_the_entry_errors_once(self) -> Self:
        stated = [key for key, value in self.dispersions if key.startswith("entry_") and value]
        if self.entry_covariance and any(k.startswith("entry_") for k in self.dispersions.uniform):
            raise ValueError("dispersions.uniform: cannot name an error of entry_covariance")
        if self.entry_covariance and stated:
            raise ValueError(
                f"dispersions.{stated[0]}: cannot stand beside entry_covariance; put it there"
            )
        return self

    @model_validator(mode="after")
    def _flyable(self) -> Self:
        if self.planet.name not in (None, "mars") and self.atmosphere.file is None:
            raise ValueError(
                f"atmosphere.file: is needed for {self.planet.name}, as only Mars has a built-in "
                "atmosphere; set it, or give --atmosphere PATH"
            )
        atmosphere = self.atmosphere
        if self.density_path and atmosphere.field == "empirical":
            raise ValueError('density_path: needs an atmosphere.field of "fitted" or "scenario"')
        if atmosphere.file is None and (
            atmosphere.temperature_column or atmosphere.temperature_unit
        ):
            raise ValueError("atmosphere.file: is missing, and the keys of its temperature need it")
        knots = self.guidance.knots_s or [0.0]
        if knots[0] != 0:
            raise ValueError(f"guidance.knots_s: must start at 0, the entry, not {knots[0]:g}")
        if self.guidance.knots_s and (self.navigation.lost_knot or 0) > len(knots) - 2:
            raise ValueError(
                f"navigation.lost_knot: must be at most {len(knots) - 2}, the last sampled"
            )
        if abs(self.offsets.entry_speed_m_s) > (half := self.entry.speed_m_s / 2):
            raise ValueError(
                f"offsets.entry_speed_m_s: must be within ±{half:g}, half of the speed"
            )
        limit, step = self.simulation.time_limit_s, self.simulation.step_s
        if not knots[-1] <= limit <= 1e5 * step:
            raise ValueError(
                f"simulation.time_limit_s: must be between the last knot ({knots[-1]:g}) and "
                f"100,000 times simulation.step_s ({1e5 * step:g}), not {limit:g}"
            )
        return self


def _exactly_one(values: Mapping[str, Any]) -> None:
    """Of these keys. The first is the usual one."""
    given = [key for key, value in values.items() if value is not None]
    usual, *others = values
    if not given:
        raise ValueError(f"{usual}: is missing; or give {' or '.join(others)}")
    if len(given) > 1:
        raise ValueError(f"{given[1]}: cannot stand beside {given[0]}; remove one")
