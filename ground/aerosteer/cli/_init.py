"""The command that writes a scenario to edit: a new one, or a copy."""

import os
import shlex
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..common import InputError, write_file
from . import _options as opt
from ._terminal import say, show_json

_FLATTERING = (
    "mars-aerocapture",
    "mars-aerocapture-dispersed",
    "mars-aerocapture-3dof",
    "mars-entry",
    "mars-sample-return",
)
_WARNING = (
    "Caution: this scenario's world is kinder than a real one, so its figures flatter a table. "
    "For realistic errors, use: aerosteer init --planet mars --mission {mission}"
)


def init(
    name: Annotated[
        str | None,
        Argument(
            metavar="[SCENARIO]",
            help="A bundled name, or a file, to copy. With --planet or --mission, leave it out.",
        ),
    ] = None,
    file: Annotated[
        Path | None,
        Argument(help="Default: SCENARIO.toml, or my-PLANET-MISSION.toml for a new one."),
    ] = None,
    planet: Annotated[
        str | None,
        Option(
            "--planet",
            metavar="NAME",
            help="venus, earth, mars, titan, uranus or neptune. Default: mars.",
        ),
    ] = None,
    mission: Annotated[
        str | None,
        Option("--mission", metavar="KIND", help="aerocapture or entry. Default: aerocapture."),
    ] = None,
    atmosphere: opt.AtmospherePath = None,
    force: Annotated[bool, Option("--force", help="Replace files that exist.")] = False,
    as_json: opt.Json = False,
) -> None:
    """Write a commented scenario to edit.

    A new one has realistic errors: aerosteer init --planet venus --mission aerocapture mine.toml

    Only Mars has a built-in atmosphere. Elsewhere, give --atmosphere, or a rough profile is written
    beside the scenario.
    """
    if name is not None and planet is None and mission is None and atmosphere is None:
        _copy(name, file or Path(f"{Path(name).stem}.toml"), force, as_json)
        return
    from ..scenario import bundled_names

    if file is not None or (name or "").lower() in bundled_names():
        raise InputError(
            "--planet, --mission and --atmosphere make a new scenario, and cannot change a copy "
            f"of {name}; give them with just the file to write, such as mine.toml"
        )
    planet = "mars" if planet is None else planet.lower()
    mission = "aerocapture" if mission is None else mission.lower()
    _make(planet, mission, Path(name or f"my-{planet}-{mission}.toml"), atmosphere, force, as_json)


def _check_free(files: Sequence[Path], force: bool) -> None:
    for file in files:
        if file.exists() and not force:
            raise InputError(f"{file} exists; choose another name, or replace it with --force")


def _copy(name: str, file: Path, force: bool, as_json: bool) -> None:
    from ..scenario.internal import scenario_text

    if name.endswith(".toml") and not Path(name).exists():
        raise InputError(
            f"{name} is neither a file nor a bundled scenario to copy; for a new scenario, use: "
            f"aerosteer init --planet mars {shlex.quote(name)}"
        )
    text = scenario_text(name)
    _check_free([file], force)
    write_file(file, text.encode())
    if name.lower() in _FLATTERING:
        mission = "entry" if "entry" in name.lower() else "aerocapture"
        say(_WARNING.format(mission=mission), "yellow", stderr=True)
    if as_json:
        show_json({"file": str(file)})
    else:
        say(f"Wrote {file}. Edit it, then: aerosteer run {file}")


def _make(
    planet: str, mission: str, file: Path, atmosphere: Path | None, force: bool, as_json: bool
) -> None:
    from ..scenario.internal import check_starter, starter_air, starter_scenario

    check_starter(planet, mission)
    is_rough = atmosphere is None and planet != "mars"
    rough = file.parent / f"{file.stem}-rough-atmosphere.csv" if is_rough else None
    outputs = [file, rough] if rough else [file]
    opt.check_outputs(outputs, atmosphere)
    _check_free(outputs, force)
    if rough:
        profile = starter_air(planet).encode()
        with tempfile.TemporaryDirectory() as folder:  # so that a failure leaves nothing behind
            write_file(draft := Path(folder, "profile.csv"), profile)
            text = starter_scenario(planet, mission, draft, rough.name, is_rough=True)
        write_file(rough, profile)
    else:
        written = _seen_from(file, atmosphere) if atmosphere else None
        text = starter_scenario(planet, mission, atmosphere, written, is_rough=False)
    write_file(file, text.encode())
    if as_json:
        show_json({"file": str(file), "rough_atmosphere": str(rough) if rough else None})
        return
    if rough:
        say(f"Wrote {rough}, a rough profile. Replace it before you trust a figure.", "yellow")
    say(f"Wrote {file}. Edit it, then: aerosteer preview {shlex.quote(str(file))}")


def _seen_from(scenario: Path, atmosphere: Path) -> str:
    """The path to write in a scenario, where it counts from the scenario's folder."""
    if atmosphere.is_absolute():
        return atmosphere.as_posix()
    return Path(os.path.relpath(atmosphere.resolve(), scenario.parent.resolve())).as_posix()
