"""The planet, the air and the vehicle of a flight scenario, and its two models of the motion."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common import InputError
from ...environment import (
    NORTH_POLE,
    DensityModel,
    Extent,
    Planet,
    PlanetKeys,
    Profiles,
    planet_with,
    speed_of_sound,
    why_no_speed_of_sound,
    wind_fields,
)
from ...fields import Field
from ...numerics import Array
from ...problem import Event
from ...vehicle import (
    WIDEST_DRAW,
    Aerodynamics,
    AnyFlight,
    EntryErrors,
    Frame,
    FullFlight,
    LocalAxes,
    Navigator,
    PlanarFlight,
    Roll,
    Velocity,
    from_cartesian,
    local_axes,
    turned,
)
from ._keys import FlightSettings


@dataclass(frozen=True)
class Course:
    """Where a 3-DOF flight goes, as far as its planar stand-in needs to know."""

    velocity: Velocity
    """At entry, over the ground."""
    distance_to_middle: float
    """Over the ground, from the entry to where most of the drag is, m."""
    rotation_across: float
    """There, the planet's rotation rate about the normal to the path over the ground, rad/s."""
    rotation_along_orbit: float = 0.0
    """Its rotation rate about the normal to the inertial orbit, rad/s."""


class World:
    """The parts that every flight mission is put together from."""

    def __init__(self, settings: FlightSettings, profiles: Profiles | None) -> None:
        assert profiles, "flight scenarios have an atmosphere section"
        self.settings = settings
        self.planet = planet = _planet(settings.planet)
        self.entry_altitude = settings.entry.altitude_km * 1e3
        latitude = np.radians(settings.entry.latitude_deg)
        self.surface_at_entry = planet.surface_radius(np.sin(latitude))
        self.entry_radius = self.surface_at_entry + self.entry_altitude
        self.carried_speed = planet.rotation * self.entry_radius * np.cos(latitude)
        """How fast the planet's rotation carries the entry point eastward, m/s."""
        knots = settings.guidance.knots_s
        self.chord = 2 * math.sqrt(self.entry_radius**2 - self.surface_at_entry**2)
        """The longest straight line through the atmosphere, m."""
        self.distance = settings.entry.speed_m_s * knots[-1] if knots else 1.5 * self.chord
        """A generous distance for the flight within the air, m."""
        extent = Extent(self.entry_altitude, self.distance, settings.simulation.time_limit_s)
        self.density = DensityModel(profiles, settings, extent)
        self.aerodynamics = Aerodynamics.of(settings.vehicle, settings.aerodynamics)
        self.speed_of_sound = speed_of_sound(profiles, planet)
        if settings.aerodynamics and settings.aerodynamics.mach:
            self.require_speed_of_sound("aerodynamics.mach")

    def require_speed_of_sound(self, key: str) -> Callable[[Any], Any]:
        """As a function of altitude, for a key that cannot do without it."""
        if self.speed_of_sound is None:
            cause = why_no_speed_of_sound(self.density.profiles)
            raise InputError(f"{key}: needs the speed of sound, but {cause}")
        return self.speed_of_sound

    def over_the_ground(self, stated: Velocity) -> Velocity:
        """An entry velocity in the scenario's frame, as one over the ground."""
        is_inertial = self.settings.entry.frame == "inertial"
        return stated.plus_eastward(-self.carried_speed) if is_inertial else stated

    def as_stated(self, over_the_ground: Velocity) -> Velocity:
        """The inverse."""
        is_inertial = self.settings.entry.frame == "inertial"
        return over_the_ground.plus_eastward(self.carried_speed) if is_inertial else over_the_ground

    def entry_errors(self, states: Sequence[str], course: Course | None) -> EntryErrors:
        """For a table with these states; `course` is None in the plane."""
        settings = self.settings
        cartesian = None
        if course:
            rotation = self.planet.rotation if settings.entry.frame == "inertial" else 0.0
            axes = self.entry_axes(course.velocity.azimuth)
            radii = self.entry_radius, self.planet.radius
            cartesian = from_cartesian(axes, *radii, course.velocity, rotation)
        return EntryErrors(settings.dispersions, settings.entry_covariance, states, cartesian)

    def fields(self, flight: AnyFlight, is_flown: bool) -> dict[str, Field]:
        """The density and any winds, as that model meets them. `is_flown` is false in a design."""
        winds = wind_fields(self.settings.wind, flight.altitude, self.entry_altitude)
        return {**self.density.fields(flight, is_flown), **winds}

    def entry_axes(self, azimuth: float) -> LocalAxes:
        """At the entry point, for a heading in rad."""
        entry = self.settings.entry
        return local_axes(np.radians(entry.latitude_deg), np.radians(entry.longitude_deg), azimuth)

    def middle(self, course: Course) -> Array:
        """The unit vector toward the middle of the flight."""
        axes = self.entry_axes(course.velocity.azimuth)
        return turned(axes.up, axes.forward, course.distance_to_middle / self.planet.radius)[0]

    def _air(self) -> tuple[Planet, DensityModel, Aerodynamics]:
        return self.planet, self.density, self.aerodynamics

    def _sound(self, altitude: Any) -> Any:
        return self.speed_of_sound(altitude) if self.speed_of_sound else None

    def full_model(self, course: Course) -> Navigator:
        """The full model, in its navigator."""
        bank = self.settings.bank
        acceleration = bank.max_acceleration_deg_s2
        roll = Roll(
            max_rate=math.radians(bank.max_rate_deg_s),
            max_acceleration=acceleration and math.radians(acceleration),
            reverse_through=bank.reverse_through,
        )
        axes = self.entry_axes(course.velocity.azimuth)
        return Navigator(
            FullFlight(*self._air(), roll, axes, self._sound), self.settings.navigation
        )

    def planar_model(self, course: Course | None = None) -> PlanarFlight:
        """Over a sphere at rest; or, given a course, the stand-in for the full model on it."""
        return PlanarFlight(*self._air(), self._frame(course) if course else Frame(), self._sound)

    def _frame(self, course: Course) -> Frame:
        planet = self.planet
        sine = float(self.middle(course) @ NORTH_POLE)  # of the latitude
        return Frame(
            across=course.rotation_across,
            level=planet.rotation * (1 - sine**2) ** 0.5,
            along_orbit=course.rotation_along_orbit,
            oblateness=planet.j2 * (1 - 3 * sine**2) / 2,
            surface_drop=planet.radius - planet.surface_radius(sine),
        )

    def impact(self, flight: AnyFlight, elevation: float = 0.0) -> Event:
        """Fails a trial that reaches the ground, whose altitude is `elevation`, m."""
        return Event("impact", lambda x, u, psi: flight.altitude(x) - elevation, fails=True)

    def blow_up(self, flight: AnyFlight, fastest_entry: float) -> Event:
        """Fails a trial at a speed that no real flight has: drag can only slow the vehicle."""
        wind = self.settings.wind
        from_falling = (
            2 * self.planet.mu * (1 / self.planet.surface_radius(1.0) - 1 / self.entry_radius)
        )
        from_wind = np.hypot(wind.east_m_s, wind.north_m_s) + WIDEST_DRAW * wind.sigma_m_s
        fastest = 1.2 * np.sqrt(fastest_entry**2 + from_falling) + from_wind

        def margin(x: Any, u: Any, psi: Any) -> Any:
            return flight.speed(x) * (fastest - flight.speed(x))

        return Event("diverged", margin, fails=True)


def _planet(keys: PlanetKeys) -> Planet:
    """The named planet, with any constants that the scenario gives in place of its own."""
    planet = planet_with(
        keys.name,
        radius=keys.radius_km and keys.radius_km * 1e3,
        mu=keys.mu_km3_s2 and keys.mu_km3_s2 * 1e9,
        rotation=keys.rotation_rad_s,
        j2=keys.j2,
        j3=keys.j3,
    )
    return replace(
        planet,
        polar_radius=keys.polar_radius_km and keys.polar_radius_km * 1e3,
        specific_heat_ratio=keys.specific_heat_ratio or planet.specific_heat_ratio,
        gas_constant=keys.gas_constant_j_kg_k or planet.gas_constant,
    )
