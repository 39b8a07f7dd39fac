"""The keys of an entry scenario. docs/scenarios.md describes them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...settings import (
    AnyCase,
    Positive,
    Real,
    RequirementKeys,
    Risk,
    Role,
    Section,
    Size,
    word_for_none,
)
from ...vehicle import DispersionKeys, EntryKeys, LateralKeys, NavigationKeys, Widths
from ..flight import BaselineKeys, FlightDesignKeys, FlightSettings, GuidanceKeys


class LandingEntryKeys(EntryKeys):
    azimuth_deg: Annotated[float, Field(ge=-360, le=360)] = 90.0


class SiteKeys(Section):
    downrange_km: Positive | None = None
    crossrange_km: Real = 0.0
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    elevation_km: Annotated[float, Field(ge=-100, le=100)] = 0.0

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        has_ranges = self.downrange_km is not None or self.crossrange_km != 0
        coordinates = [
            value for value in (self.latitude_deg, self.longitude_deg) if value is not None
        ]
        if len(coordinates) != (0 if has_ranges else 2) or (has_ranges and not self.downrange_km):
            raise ValueError(
                "needs either downrange_km and any crossrange_km, or latitude_deg and longitude_deg"
            )
        return self


class DeployKeys(Section):
    speed_m_s: Positive | None = None
    min_altitude_km: Annotated[Real, Role.LIMIT]
    altitude_risk: Annotated[Risk, Role.LIMIT] = 0.01
    mach: Annotated[float, Field(ge=0.1, le=10)] | None = None

    @model_validator(mode="after")
    def _has_one_trigger(self) -> Self:
        if (self.speed_m_s is None) == (self.mach is None):
            raise ValueError("needs either speed_m_s or mach")
        return self


class CrossrangeCorridorKeys(LateralKeys):
    half_widths_km: Annotated[Widths, Role.DESIGN]
    white_error_m: Size = 0.0
    bias_error_m: Size = 0.0


class RangeNavigationKeys(NavigationKeys):
    white_downrange_m: Size = 0.0
    bias_downrange_m: Size = 0.0


class RangeDispersionKeys(DispersionKeys):
    entry_downrange_m: Size = 0.0


class LandingGuidanceKeys(GuidanceKeys):
    saturation_risk: Annotated[Risk | None, word_for_none("none"), Role.LIMIT] = None


class LandingDesignKeys(FlightDesignKeys):
    miss_risk: Risk = 0.01
    nominal_control_weight: Size = 3.0
    true_miss_weight: Annotated[float, Field(ge=0, le=1e3)] = 0.5


class ApolloKeys(BaselineKeys):
    bank_slope: Annotated[float, Field(ge=-1, le=1)] = 0.2
    overcontrol: Annotated[float, Field(ge=0.5, le=12)] = 4.0
    drag_gain: Annotated[float, Field(ge=0, le=2)] = 1.0
    altitude_rate_gain: Annotated[float, Field(ge=0, le=2)] = 1.0
    filter_time_s: Annotated[float, Field(ge=0, le=30)] = 3.0
    end_speed_m_s: Annotated[float, Field(ge=100, le=3000)] = 700.0
    range_bias_km: Annotated[float, Field(ge=-5, le=5)] = 0.0
    max_cos_bank: Annotated[float, Field(ge=0.5, le=1)] = 0.966
    alignment_speed_m_s: Annotated[
        Annotated[float, Field(ge=100, le=3000)] | None, word_for_none("none")
    ] = None
    alignment_gain: Annotated[float, Field(ge=1, le=300)] = 50.0
    alignment_max_bank_deg: Annotated[float, Field(ge=1, le=90)] = 30.0

    def idle_keys(self, is_planar: bool) -> set[str]:
        return set() if self.alignment_speed_m_s else {"alignment_gain", "alignment_max_bank_deg"}


class MissRequirementKeys(RequirementKeys):
    max_miss_km: Positive | None = None


class EntrySettings(FlightSettings):
    model: Annotated[Literal["3dof"], AnyCase] = "3dof"
    entry: LandingEntryKeys
    target: SiteKeys
    deploy: DeployKeys
    guidance: LandingGuidanceKeys = LandingGuidanceKeys()
    lateral: CrossrangeCorridorKeys | None = None
    navigation: RangeNavigationKeys = RangeNavigationKeys()
    dispersions: RangeDispersionKeys = RangeDispersionKeys()
    design: Annotated[LandingDesignKeys, Role.DESIGN] = LandingDesignKeys()
    requirement: Annotated[MissRequirementKeys, Role.VERDICT] = MissRequirementKeys()
    baseline: Annotated[ApolloKeys, Role.BASELINE] = ApolloKeys()

    @property
    def uses_mach(self) -> bool:
        return super().uses_mach or self.deploy.mach is not None

    @model_validator(mode="after")
    def _has_a_corridor_if_it_needs_one(self) -> Self:
        if self.lateral is None and not self.guidance.is_progress_law:
            raise ValueError("lateral: is missing, and the paper's law needs it")
        return self

    @model_validator(mode="after")
    def _can_align_its_heading(self) -> Self:
        if self.baseline.alignment_speed_m_s and self.bank.reverse_through == "lift-down":
            raise ValueError(
                "baseline.alignment_speed_m_s: heading alignment rolls through lift up, which "
                'bank.reverse_through = "lift-down" forbids; set one of them otherwise'
            )
        return self

    @model_validator(mode="after")
    def _slows_down(self) -> Self:
        if (self.deploy.speed_m_s or 0) >= self.entry.speed_m_s / 2:
            raise ValueError(
                f"deploy.speed_m_s: must be below half of entry.speed_m_s "
                f"({self.entry.speed_m_s / 2:g}), not {self.deploy.speed_m_s:g}"
            )
        return self
