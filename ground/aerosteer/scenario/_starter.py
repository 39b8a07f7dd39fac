"""A new scenario for any planet and mission: short, commented, and with realistic errors."""

import json
import math
import tomllib
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from ..common import InputError, nearest
from ..environment import MARS_GRAM_PATH, MARS_GRAM_VERTICAL_LENGTH_KM, PLANETS
from ..missions import Case, mission_named
from ._starter_air import scale_height_km

_TEMPLATES = resources.files(__package__) / "templates"
_MISSIONS = ("aerocapture", "entry")
_LOW_ORBIT = 0.97  # the entry speed after a braking burn, over the circular speed
_TARGET_PLACE = 0.5  # between the nearest and the farthest deploy


class _Arrival(NamedTuple):
    """What is usual at a planet. These are assumptions, which a user replaces."""

    altitude_km: int
    """Of the entry, where the air is still too thin to matter."""
    ballistic_coefficient: int
    lift_to_drag: float
    excess_speed: int
    """Far from the planet, m/s."""
    apoapsis_km: int
    periapsis_km: int
    angle_sigma_deg: float


class _Descent(NamedTuple):
    angle_deg: float
    deploy_speed: int
    least_altitude_km: int
    is_from_orbit: bool


_ARRIVALS = {
    "venus": _Arrival(150, 150, 0.35, 3500, 2000, 400, 0.05),
    "earth": _Arrival(122, 300, 0.3, 3000, 2000, 400, 0.03),
    "mars": _Arrival(125, 120, 0.24, 3200, 2000, 400, 0.067),
    "titan": _Arrival(1000, 90, 0.25, 5500, 1700, 1700, 0.2),
    "uranus": _Arrival(1000, 200, 0.6, 12_000, 300_000, 4000, 0.05),
    "neptune": _Arrival(1000, 200, 0.6, 15_000, 400_000, 4000, 0.05),
}
_DESCENTS = {
    "venus": _Descent(-4.0, 250, 55, is_from_orbit=True),
    "earth": _Descent(-2.0, 200, 8, is_from_orbit=True),
    "mars": _Descent(-14.5, 450, 2, is_from_orbit=False),
    "titan": _Descent(-42.0, 400, 100, is_from_orbit=False),
}


def check_starter(planet: str, mission: str) -> None:
    """Refuse a planet or a mission for which no scenario can be written."""
    for flag, word, known in (("--planet", planet, PLANETS), ("--mission", mission, _MISSIONS)):
        if word not in known:
            raise InputError(
                f"{flag}: must be one of {', '.join(known)}, not {word!r}; the nearest is "
                f"{nearest(word, known)!r}"
            )
    if mission == "entry" and planet not in _DESCENTS:
        raise InputError(
            f"{planet.capitalize()} has no ground, and an entry steers to a place on the ground; "
            f"choose --mission aerocapture, or a --planet among {', '.join(_DESCENTS)}"
        )


def starter_scenario(
    planet: str, mission: str, air: Path | None, air_as_written: str | None, is_rough: bool
) -> str:
    """The text of the scenario. An entry's target is put within the vehicle's reach.

    `air` is where the atmosphere is now, or None for the built-in one. `air_as_written` is the path
    to put in the text, and `is_rough` says that it is a starter profile.
    """
    check_starter(planet, mission)
    values = {
        "planet": planet,
        "Planet": planet.capitalize(),
        "atmosphere": _atmosphere_lines(air_as_written, is_rough),
        **_vehicle_values(planet, mission),
        **_density_values(planet),
    }
    parts = [(_TEMPLATES / f"{name}.template").read_text("utf-8") for name in (mission, "world")]
    template = Template("\n".join(parts))
    # Any range will do until the reach is known. This also checks the user's atmosphere.
    data = tomllib.loads(template.substitute(values, downrange=values["altitude"]))
    data["name"] = f"{planet}-{mission}"
    data["atmosphere"] = {"file": str(air)} if air else {}
    case = Case(mission_named(mission, "init"), data, "the new scenario")
    return template.substitute(values, downrange=_downrange(case) if mission == "entry" else 0)


def _downrange(case: Case) -> int:
    """One that leaves room on both sides, km."""
    reach = case.reach()
    assert reach
    survey = reach.survey()
    figures = survey.figures["reach"]
    span = figures["downrange_within_limits_km"] or figures["downrange_km"]
    if span is None:
        raise InputError(
            f"--atmosphere: is it {case.settings.name.partition('-')[0].capitalize()}'s? The usual "
            "vehicle cannot slow down to deploy in it"
        )
    return 10 * round((span[0] + _TARGET_PLACE * (span[1] - span[0])) / 10)


def _atmosphere_lines(path: str | None, is_rough: bool) -> str:
    if path is None:
        return '# Without a file: the built-in Mars mean.\n# file = "my-atmosphere.csv"'
    # A JSON string is a TOML string, but for this one character.
    quoted = json.dumps(path, ensure_ascii=False).replace("\x7f", r"\u007f")
    return f"file = {quoted}" + (" # ROUGH: replace it with real data" if is_rough else "")


def _vehicle_values(planet: str, mission: str) -> dict[str, Any]:
    arrival = _ARRIVALS[planet]
    body = PLANETS[planet]
    circular = math.sqrt(body.mu / (body.radius + 1e3 * arrival.altitude_km))
    speed = math.sqrt(2 * circular**2 + arrival.excess_speed**2)
    origin = f"an arrival at {arrival.excess_speed / 1e3:g} km/s, far from the planet"
    values: dict[str, Any] = {**arrival._asdict(), "altitude": arrival.altitude_km}
    if mission == "entry":
        descent = _DESCENTS[planet]
        values |= descent._asdict()
        if descent.is_from_orbit:
            speed = _LOW_ORBIT * circular
            origin = "a return from a low orbit"
    return {**values, "speed": 10 * round(speed / 10), "origin": origin}


def _density_values(planet: str) -> dict[str, Any]:
    """Mars's are the bundled ones. Elsewhere, lengths follow the scale height."""
    if planet == "mars":
        return {
            "source": "The sizes are Ridderhof and Tsiotras's, and the lengths are Mars-GRAM's.",
            "max_sigma": 38.5,
            "transition": 120,
            "growth": 20,
            "vertical": MARS_GRAM_VERTICAL_LENGTH_KM,
            "path": "\n".join(f"{key} = {value:g}" for key, value in MARS_GRAM_PATH.items()),
            "mean_altitudes": [10, 50, 80],
            "mean_sigmas": [8, 15, 30],
            "mean_length": 25,
        }
    top = _ARRIVALS[planet].altitude_km
    height = round(scale_height_km(planet, top / 2))
    return {
        "source": f"ASSUMED, with lengths in proportion to a scale height of {height} km.",
        "max_sigma": 15,
        "transition": round(0.8 * top),
        "growth": round(0.25 * top),
        "vertical": height,
        "path": f"horizontal_length_km = {20 * height}",
        "mean_altitudes": [round(share * top) for share in (0.1, 0.5, 0.8)],
        "mean_sigmas": [3, 8, 15],
        "mean_length": 3 * height,
    }
