"""From a file, or a folder of files, to checked density profiles in SI units."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._files import NotTextError, PathLike, read_text
from .._types import Array
from ._atmosphere import Atmosphere, Sounding
from ._columns import (
    ALTITUDE_UNITS,
    DENSITY_UNITS,
    RATIO,
    RATIO_OR_DENSITY,
    Column,
    FileOptions,
    NoColumnsError,
)
from ._text_table import TextTable, read_table

MAX_FILE_BYTES = 256 * 2**20
MAX_PROFILES = 50_000
_NOT_DATA = re.compile(r"readme|licen[cs]e|notes?|copying|notice", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class _File:
    path: Path
    table: TextTable
    spans: list[slice]
    """The rows of each profile."""


def read_atmosphere(path: PathLike, options: FileOptions | None = None) -> Atmosphere:
    """Read one mean profile, or an ensemble: a folder, stacked profiles or numbered columns."""
    path, options = Path(path), options or FileOptions()
    files, notes = _read_folder(path, options) if path.is_dir() else ([_read(path, options)], [])
    profiles = sum(len(f.spans) * max(len(f.table.layout.perturbed), 1) for f in files)
    if profiles > MAX_PROFILES:
        raise InputError(f"{path}: over the limit of {MAX_PROFILES:,} profiles")
    soundings: list[Sounding] = []
    for file in files:
        try:
            soundings += _soundings(file, profiles > 1, notes)
        except InputError as error:
            raise InputError(f"{file.path}: {error}") from None
    return Atmosphere(path.resolve().name, soundings, list(dict.fromkeys(notes)))


def _read(path: Path, options: FileOptions) -> _File:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        table = read_table(text, options)
        return _File(path, table, _spans(table))
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _read_folder(folder: Path, options: FileOptions) -> tuple[list[_File], list[str]]:
    """Files in natural order. One that is not a table is skipped, unless it looks like the rest."""
    try:
        paths = [p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    if len(paths) > MAX_PROFILES:
        raise InputError(f"{folder}: over the limit of {MAX_PROFILES:,} profiles")
    paths.sort(key=lambda p: (re.sub(r"\d+", lambda m: m[0].zfill(20), p.name.lower()), p.name))
    files, strays = [], {}
    for path in paths:
        try:
            files.append(_read(path, options))
        except (NoColumnsError, NotTextError) as error:
            strays[path] = error
    suffixes = {file.path.suffix.lower() for file in files}
    for path, problem in strays.items():
        if (path.suffix.lower() in suffixes or not files) and not _NOT_DATA.match(path.name):
            raise problem
    if not files:
        raise InputError(f"{folder}: the folder has no atmosphere files")
    skipped = ", ".join(path.name for path in strays)
    return files, [f"Skipped, as not atmosphere tables: {skipped}."] * bool(strays)


def _spans(table: TextTable) -> list[slice]:
    """Cut stacked profiles apart where the altitude jumps back by most of its range."""
    altitude = table.values[table.layout.altitude]
    if len(altitude) < 2:
        raise NoColumnsError("found no table with two or more rows of numbers")
    steps = np.diff(altitude)
    steps *= 1 if np.sum(np.sign(steps)) >= 0 else -1
    turns = np.flatnonzero(steps <= 0) + 1
    edges = [0, *turns.tolist(), len(altitude)]
    half = np.ptp(altitude) / 2
    for before, turn, after in zip(edges, edges[1:], edges[2:], strict=False):
        sides = steps[before : turn - 1], steps[turn : after - 1]
        # A mistyped altitude also jumps back, but then leaps forward again.
        if -steps[turn - 1] <= half or any(s.sum() <= half or s.max() > half for s in sides):
            raise InputError(
                f"line {table.lines[turn]}: the altitude is not monotonic "
                f"({altitude[turn]:g} follows {altitude[turn - 1]:g})"
            )
    return list(map(slice, edges, edges[1:]))


def _soundings(file: _File, ensemble: bool, notes: list[str]) -> list[Sounding]:
    table, layout = file.table, file.table.layout
    if layout.logscale and np.any(table.values[layout.logscale]):
        raise InputError("LOGSCALE is not 0, so the densities are not in kg/m3; write it with 0")
    altitude = table.values[layout.altitude] * ALTITUDE_UNITS[str(layout.altitude.unit)]
    notes.append(f"Altitude is column {layout.altitude.label!r}, in {layout.altitude.unit}.")
    sigma = table.values[layout.sigma] / 100 if layout.sigma and not ensemble else None
    columns = [layout.mean] if layout.mean and not (ensemble and layout.perturbed) else []
    soundings = []
    for column in columns or layout.perturbed:
        density, unit = _density(table, column)
        which = f"column {column.label!r}" if len(layout.perturbed) < 2 else "numbered columns"
        notes.append(f"Density is {which}, {unit}.")
        for span in file.spans:
            rows = np.arange(span.start, span.stop)
            rows = _usable(table, column, rows[np.argsort(altitude[span])], density, notes)
            _check_scale_height(altitude[rows], density[rows])
            spread = None if sigma is None else sigma[rows]
            soundings.append(Sounding(altitude[rows], density[rows], spread))
    return soundings


def _density(table: TextTable, column: Column) -> tuple[Array, str]:
    """In kg/m³, and how the column was understood."""
    values, unit, mean_column = table.values[column], column.unit, table.layout.mean
    if unit in DENSITY_UNITS:
        return values * DENSITY_UNITS[unit], f"in {unit}"
    mean = _density(table, mean_column)[0] if mean_column and mean_column != column else None
    if unit == RATIO_OR_DENSITY and mean is not None:
        live = (values > 0) & (mean > 0)
        is_density, is_ratio = (
            live.any() and np.mean(np.abs(np.log(ratio))) < 1
            for ratio in (values[live] / mean[live], values[live])
        )
        if is_density and not is_ratio:
            return values, "in kg/m3, since it follows the mean"
        unit = RATIO if is_ratio and not is_density else unit
    if unit == RATIO and mean is not None:
        return values * mean, "as a multiple of the mean"
    raise InputError(
        f"column {column.label!r} could be a density, or a ratio to a mean column; say which with "
        "--set atmosphere.density_unit=kg/m3 or =ratio"
    )


def _usable(
    table: TextTable, column: Column, rows: np.ndarray, density: Array, notes: list[str]
) -> np.ndarray:
    """The rows, given lowest first, without zero densities at the top."""
    values = density[rows]
    top = len(np.trim_zeros(values, "b")) if values[-1] == 0 else len(values)
    if top < len(rows):
        notes.append("Zero densities at the top were dropped.")
    if (values[:top] <= 0).any() or top < 2:
        row = rows[np.argmax(values <= 0)]
        problem = "negative" if density[row] < 0 else "zero below the top of the profile"
        raise InputError(f"line {table.lines[row]}: the density {column.label} is {problem}")
    return rows[:top]


def _check_scale_height(altitude: Array, density: Array) -> None:
    fall = np.log(density[0] / density[-1])
    if fall <= 0:
        raise InputError("the density does not fall with altitude; set atmosphere.density_column")
    if not 500 < (height := (altitude[-1] - altitude[0]) / fall) < 1e6:
        raise InputError(
            f"the density's scale height would be {height / 1e3:.3g} km, so the altitude's unit "
            "looks wrong; give it with --set atmosphere.altitude_unit=m or =km"
        )
