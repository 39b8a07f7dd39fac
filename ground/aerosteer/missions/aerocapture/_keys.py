"""The keys of an aerocapture scenario. docs/scenarios.md describes them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...settings import AnyCase, Positive, RequirementKeys, Risk, Role, Section, Size, flattened
from ...vehicle import PLANAR_VARIABLES, EntryKeys, LateralKeys, Widths
from ..flight import BaselineKeys, FlightDesignKeys, FlightSettings


class TargetOrbitKeys(Section):
    apoapsis_altitude_km: Positive
    periapsis_altitude_km: Positive
    inclination_deg: Annotated[float, Field(ge=0, le=180)] | None = None
    node: Annotated[Literal["fixed", "free"], AnyCase] = "fixed"
    plane_change_speed_m_s: Positive | None = None
    orbit: Annotated[Literal["conserved", "two-body"], AnyCase] = "conserved"
    exit_altitude_km: Annotated[float, Field(ge=10, le=1e4)] | None = None


class ApproachKeys(EntryKeys):
    azimuth_deg: Annotated[float, Field(ge=-360, le=360)] | None = None


class PlaneCorridorKeys(LateralKeys):
    half_widths_deg: Annotated[Widths, Role.DESIGN]
    white_error_mrad: Size = 0.0
    bias_error_mrad: Size = 0.0


class PredictorCorrectorKeys(BaselineKeys):
    objective: Annotated[Literal["apoapsis", "delta-v"], AnyCase] = "apoapsis"
    reversals: Annotated[Literal["corridor", "predicted"], AnyCase] = "corridor"
    first_cos_bank: Annotated[float, Field(ge=-1, le=1)] = 0.95
    second_cos_bank: Annotated[float, Field(ge=-1, le=1)] = -0.2
    filter_time_s: Annotated[float, Field(ge=0.1, le=30)] = 2.0
    smoothing_time_s: Annotated[float, Field(ge=0, le=20)] = 1.0
    apoapsis_bias_percent: Annotated[float, Field(ge=-3, le=3)] = 0.0
    reversal_ratio: Annotated[float, Field(ge=1, le=20)] = 4.0
    reversal_gain_m_s: Annotated[float, Field(ge=0, le=20)] = 1.0

    prediction_step_scale: Annotated[float, Field(ge=0.1, le=2)] = 1.0

    def idle_keys(self, is_planar: bool) -> set[str]:
        if self.reversals == "predicted" and not is_planar:
            return {"prediction_step_scale", "corridor_scales"}
        return {"prediction_step_scale", "reversal_ratio", "reversal_gain_m_s"}


class AerocaptureDesignKeys(FlightDesignKeys):
    delta_v_risk: Risk = 0.01
    delta_v_unit_m_s: Positive = 100.0
    kink: Annotated[Literal["both", "nominal"], AnyCase] = "both"
    apoapsis_trust_km: Positive | None = None


class DeltaVRequirementKeys(RequirementKeys):
    max_delta_v_m_s: Positive | None = None


_FULL_MODEL_ONLY = (
    "lateral",
    "wind",
    "bank",
    *(f"planet.{key}" for key in ("rotation_rad_s", "j2", "j3", "polar_radius_km")),
    *(f"entry.{key}" for key in ("frame", "azimuth_deg")),
    *(f"target.{key}" for key in ("inclination_deg", "node", "plane_change_speed_m_s", "orbit")),
    *(
        f"dispersions.{key}"
        for key in ("entry_crossrange_m", "entry_heading_deg", "bank_rate_percent")
    ),
    *(
        f"navigation.{key}"
        for key in ("initial_position_m", "initial_velocity_m_s", "attitude_deg")
    ),
    *(f"navigation.bias_{angle}_deg" for angle in ("latitude", "longitude", "azimuth")),
)


class AerocaptureSettings(FlightSettings):
    entry: ApproachKeys
    target: TargetOrbitKeys
    design: Annotated[AerocaptureDesignKeys, Role.DESIGN] = AerocaptureDesignKeys()
    lateral: PlaneCorridorKeys | None = None
    requirement: Annotated[DeltaVRequirementKeys, Role.VERDICT] = DeltaVRequirementKeys()
    baseline: Annotated[PredictorCorrectorKeys, Role.BASELINE] = PredictorCorrectorKeys()

    @property
    def exit_altitude_km(self) -> float:
        """Where the pass ends: as stated, or else where it starts."""
        return self.target.exit_altitude_km or self.entry.altitude_km

    @model_validator(mode="after")
    def _fits_the_plane(self) -> Self:
        if self.model != "planar":
            return self
        chosen = dict(flattened(self.model_dump(exclude_defaults=True)))
        for name in _FULL_MODEL_ONLY:
            values = [value for key, value in chosen.items() if f"{key}.".startswith(f"{name}.")]
            if values and not (name.startswith("planet.") and values == [0]):
                raise ValueError(
                    f'{name}: has no effect in a plane; remove it, or set model = "3dof"'
                )
        variables = self.entry_covariance.variables if self.entry_covariance else []
        if not set(variables) <= set(PLANAR_VARIABLES):
            raise ValueError(
                f"entry_covariance.variables: in a plane, are among {', '.join(PLANAR_VARIABLES)}"
            )
        return self

    @model_validator(mode="after")
    def _fits_the_full_model(self) -> Self:
        if self.model != "3dof":
            return self
        inclination = self.target.inclination_deg
        if self.lateral is None and not self.guidance.is_progress_law:
            raise ValueError("lateral: is missing, and the 3dof model needs it for the paper's law")
        if inclination is None:
            raise ValueError("target.inclination_deg: is missing, and the 3dof model needs it")
        if self.entry.azimuth_deg is not None and self.target.node != "free":
            raise ValueError(
                'entry.azimuth_deg: follows from the target plane, unless target.node is "free"'
            )
        if abs(inclination - 90) > 90 - (latitude := abs(self.entry.latitude_deg)):
            raise ValueError(
                f"target.inclination_deg: must be {latitude:g} to {180 - latitude:g} for an orbit "
                f"through entry.latitude_deg, not {inclination:g}"
            )
        return self

    @model_validator(mode="after")
    def _target_is_an_orbit(self) -> Self:
        entry = self.entry
        target = self.target
        if not 0 <= self.exit_altitude_km / entry.altitude_km - 1 <= 0.5:
            raise ValueError(
                "target.exit_altitude_km: must be 1 to 1.5 times entry.altitude_km, "
                f"not {target.exit_altitude_km:g}"
            )
        if target.periapsis_altitude_km < entry.altitude_km:
            raise ValueError(
                f"target.periapsis_altitude_km: must be at least entry.altitude_km "
                f"({entry.altitude_km:g}), not {target.periapsis_altitude_km:g}"
            )
        if target.apoapsis_altitude_km < target.periapsis_altitude_km:
            raise ValueError(
                f"target.apoapsis_altitude_km: must be at least target.periapsis_altitude_km "
                f"({target.periapsis_altitude_km:g}), not {target.apoapsis_altitude_km:g}"
            )
        return self
