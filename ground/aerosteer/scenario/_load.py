"""Finding, parsing and overriding a scenario file."""

import tomllib
from collections.abc import Mapping
from importlib import import_module, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError, nearest
from .._files import PathLike, read_text
from . import _schema
from ._validation import apply_settings, lower_keys, validate

if TYPE_CHECKING:
    from ._scenario import Scenario

MAX_BYTES = 2**20
_BUNDLED = resources.files(__package__) / "bundled"
# The classes are imported only for a valid file, so that a bad one is refused at once.
_MISSIONS: dict[str, tuple[type[_schema.Settings], str]] = {
    "aerocapture": (_schema.Aerocapture, "._aerocapture"),
    "entry": (_schema.Landing, "._entry"),
    "double-integrator": (_schema.DoubleIntegrator, "._double_integrator"),
}


def bundled_names() -> list[str]:
    """The scenarios that come with Aerosteer."""
    return sorted(file.name.removesuffix(".toml") for file in _BUNDLED.iterdir())


def scenario_text(source: PathLike) -> str:
    """The text of a bundled scenario or a file. A bundled name wins; write ./name for a file."""
    if isinstance(source, str) and source.lower() in bundled_names():
        return (_BUNDLED / f"{source.lower()}.toml").read_text(encoding="utf-8")
    if not Path(source).exists():
        raise InputError(
            f"{source} is neither a file nor a bundled scenario; the nearest bundled one is "
            f"{nearest(str(source), bundled_names())}, among {', '.join(bundled_names())}"
        )
    return read_text(Path(source), MAX_BYTES, keeps_words=True).replace("\xa0", " ")


def load_scenario(
    source: PathLike,
    settings: Mapping[str, Any] | None = None,
    *,
    atmosphere: PathLike | None = None,
) -> "Scenario":
    """Load a bundled scenario by name, or a TOML file.

    `settings` overrides dotted keys, as in {"vehicle.lift_to_drag": 0.3}. `atmosphere` is short
    for the setting `atmosphere.file`. Paths in the file are relative to the file.
    """
    try:
        data = lower_keys(tomllib.loads(scenario_text(source)), str(source))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{source}: nested too deeply") from None
    data.setdefault("name", Path(source).stem)
    if isinstance(own := data.get("atmosphere"), dict) and isinstance(own.get("file"), str):
        own["file"] = str(Path(source).parent / own["file"])
    overrides = dict(settings or {})
    if atmosphere is not None:
        overrides["atmosphere.file"] = str(atmosphere)
    apply_settings(data, overrides)

    version, mission = data.get("format_version", 1), str(data.get("mission", "")).strip().lower()
    if isinstance(version, int) and version > _schema.FORMAT_VERSION:
        raise InputError(f"{source}: format_version {version} needs a newer Aerosteer")
    if mission not in _MISSIONS:
        raise InputError(
            f"{source}: mission: must be one of {', '.join(_MISSIONS)}, not {mission!r}; "
            f"the nearest is {nearest(mission, _MISSIONS)!r}"
        )
    schema, module = _MISSIONS[mission]
    if atmosphere is not None and "atmosphere" not in schema.model_fields:
        raise InputError(f"{source}: a {mission} scenario has no atmosphere")
    checked = validate(schema, data, f"{source}{' with its overrides' * bool(settings)}")
    scenario: Scenario = import_module(module, __package__).build(checked)
    return scenario
