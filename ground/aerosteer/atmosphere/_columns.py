"""Finding altitude and density among a table's columns, by name and unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from .._errors import InputError, nearest

ALTITUDE_UNITS = {"m": 1.0, "km": 1e3, "ft": 0.3048}
DENSITY_UNITS = {
    "kg/m3": 1.0,
    "g/m3": 1e-3,
    "g/cm3": 1e3,
    "kg/km3": 1e-9,
    "slug/ft3": 515.378818,
    "lb/ft3": 16.0184634,
}
RATIO = "ratio"
RATIO_OR_DENSITY = "ratio or kg/m3"


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Settles what a file's header leaves open. Columns go by name, or by number from 1."""

    altitude_column: str | None = None
    altitude_unit: str | None = None
    """m, km or ft."""
    density_column: str | None = None
    """The column to use, whether the file is one mean or an ensemble."""
    density_unit: str | None = None
    """kg/m3, g/m3, g/cm3, kg/km3, slug/ft3 or lb/ft3; or ratio, for a perturbed density that is
    a multiple of the file's mean."""


class NoColumnsError(InputError):
    """The text has no table with an altitude and a density."""


@dataclass(frozen=True)
class Column:
    index: int
    label: str
    role: str
    """altitude, mean, perturbed, member (one of a numbered set), sigma, logscale, or nothing."""
    unit: str | None


_HEIGHT = r"(geometric|geodetic)?(h|z|alt|altitude|height|hgt|elevation)(mola|msl|geometric)?"
_DENSITY = r"(air|mass|total|atmospheric|atmosphere|atm)?(rho|ρ|den|dens|density)"
_MEAN, _PERTURBED = "(mean|av|avg|average|nominal|nom)", "(p|pert|perturbed|tot|dispersed)"
_SIGMA = "(sig|sigma|sd|std|stddev|standarddeviation)"
_ROLES = {
    "altitude": f"{_HEIGHT}|varx",
    "mean": f"{_MEAN}?{_DENSITY}{_MEAN}?",
    "perturbed": f"{_PERTURBED}{_DENSITY}|{_DENSITY}{_PERTURBED}",
    "member": rf"({_DENSITY}|profile|member|sample|run)\d+",
    "sigma": f"sigd|{_SIGMA}{_DENSITY}|{_DENSITY}{_SIGMA}",
    "logscale": "logscale",
}
_SPELLINGS = {
    "altitude": {"m": "m|meters?|metres?", "km": "km|kilomet(er|re)s?", "ft": "ft|feet"},
    "density": {
        "kg/m3": "kg(per)?m3",
        "g/m3": "g(per)?m3",
        "g/cm3": "gm?(per)?(cm3|cc)",
        "kg/km3": "kg(per)?km3",
        "slug/ft3": "slugs?(per)?ft3",
        "lb/ft3": "lbm?(per)?ft3",
        RATIO: "ratio",
    },
    "sigma": {"%": "%|pct|percent"},
}
# Names whose unit the GRAM programs fix. Mars-GRAM's DensP is a ratio, but tools that convert its
# output keep the name for a density.
_GRAM_UNITS = {
    **dict.fromkeys(("hgtmola", "varx"), "km"),
    **dict.fromkeys(("densav", "denstot", "densmean", "denspert"), "kg/m3"),
    "densp": RATIO_OR_DENSITY,
    "sigd": "%",
}


def _squeezed(label: str) -> str:
    return re.sub(r"[\W_](?<!%)", "", unicodedata.normalize("NFKC", label).casefold())


def is_unit(label: str) -> bool:
    spellings = [pattern for units in _SPELLINGS.values() for pattern in units.values()]
    return bool(re.fullmatch("|".join(spellings), _squeezed(label)))


def classify(index: int, label: str) -> Column:
    name = _squeezed(label)
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, name):
            return Column(index, label, role, _GRAM_UNITS.get(name))
    for role, pattern in _ROLES.items():
        for unit, spelling in _SPELLINGS.get(role, _SPELLINGS["density"]).items():
            if re.fullmatch(f"({pattern})(in)?({spelling})", name):
                return Column(index, label, role, unit)
    # A known name with a unit that we do not know: the user is asked for the unit.
    stem = _squeezed(re.split(r"[(\[,]", label)[0])
    roles = [role for role in ("altitude", "mean") if re.fullmatch(_ROLES[role], stem)]
    return Column(index, label, roles[0] if roles else "", None)


@dataclass(frozen=True)
class Layout:
    """The columns that matter, each with its unit."""

    altitude: Column
    mean: Column | None
    perturbed: tuple[Column, ...]
    """One column, or one for each member of an ensemble, or none."""
    sigma: Column | None
    logscale: Column | None

    @property
    def used(self) -> list[Column]:
        columns = self.altitude, self.mean, *self.perturbed, self.sigma, self.logscale
        return [column for column in columns if column]


def find_columns(labels: Sequence[str], options: FileOptions) -> Layout:
    columns = [classify(i, label.strip()) for i, label in enumerate(labels)]

    def having(role: str) -> list[Column]:
        return [column for column in columns if column.role == role]

    def only(role: str, option: str) -> Column | None:
        if len(found := having(role)) > 1:
            raise InputError(
                f"the {option} could be {' or '.join(repr(c.label) for c in found)}; "
                f"choose with --set atmosphere.{option}_column=NAME"
            )
        return found[0] if found else None

    altitude = _named(columns, options.altitude_column, "altitude") or only("altitude", "altitude")
    if chosen := _named(columns, options.density_column, "density"):
        relative = RATIO in (options.density_unit or chosen.unit or "")
        mean = only("mean", "density") if relative else chosen
        perturbed = [chosen] if relative else []
    else:
        mean, one = only("mean", "density"), only("perturbed", "density")
        perturbed = [one] if one else having("member")
    for option, found in (("altitude", altitude), ("density", mean or perturbed)):
        if not found:
            names = ", ".join(repr(column.label) for column in columns[:12])
            raise NoColumnsError(
                f"no {option} column among {names}; name it with "
                f"--set atmosphere.{option}_column=NAME"
            )
    assert altitude
    density_unit = options.density_unit
    return Layout(
        _with_unit(altitude, "altitude", options.altitude_unit),
        mean and _with_unit(mean, "density", None if density_unit == RATIO else density_unit),
        tuple(_with_unit(column, "density", density_unit) for column in perturbed),
        next((column for column in having("sigma") if column.unit), None),
        next(iter(having("logscale")), None),
    )


def _named(columns: Sequence[Column], name: str | None, option: str) -> Column | None:
    if name is None:
        return None
    if name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    for column in columns:
        if _squeezed(name) in map(_squeezed, (column.label, re.split(r"[(\[,]", column.label)[0])):
            return column
    hint = nearest(name, [column.label for column in columns])
    raise NoColumnsError(f"atmosphere.{option}_column is {name!r}, but the nearest is {hint!r}")


def _with_unit(column: Column, option: str, given: str | None) -> Column:
    known = [*ALTITUDE_UNITS] if option == "altitude" else [*DENSITY_UNITS, RATIO]
    if given is not None and given not in known:
        raise InputError(f"atmosphere.{option}_unit must be one of {', '.join(known)}")
    tail = re.split(r"[(\[,_ ]", column.label, maxsplit=1)[-1]
    spelled = [u for u, s in _SPELLINGS[option].items() if re.fullmatch(s, _squeezed(tail))]
    stated = column.unit if column.unit in (*known, RATIO_OR_DENSITY) else next(iter(spelled), None)
    if not (unit := given or stated):
        raise InputError(
            f"column {column.label!r} has no unit that Aerosteer knows; give it with "
            f"--set atmosphere.{option}_unit=UNIT, one of {', '.join(known)}"
        )
    return Column(column.index, column.label, column.role, unit)
