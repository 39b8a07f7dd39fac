"""Splitting a line of a text table into cells, and reading a cell as a number."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

_SEPARATORS = (";", "\t", "|", ",", None)  # None is any run of white space
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eEdD][-+−]?\d+|[-+]\d{3})?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d?\d?(\{mark}\d{{3}})+(\D\d*)?") for mark in ".,"}
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")  # Fortran drops the E of 1.0E-100
_PLAIN = str.maketrans("dD−", "ee-", "' \xa0\u202f")


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.replace('"', " ").split()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def is_numeric(cell: str) -> bool:
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(cell)) or cell.lower().lstrip("+-") in ("nan", "inf")


def is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    count = sum(map(is_numeric, filled))
    return count >= 2 and 2 * count > len(filled)


def separator_of(line: str) -> tuple[str | None] | None:
    """The separator, in a tuple, that makes `line` a row of numbers; None if none does."""
    for separator in _SEPARATORS:
        cells = split(line, separator)
        if not is_data(cells):
            continue
        if separator == "\t" and not all(cell.strip() for cell in cells[1:-1]):
            return (None,)  # tabs that line columns up
        if separator in ("\t", ",") and is_data(line.split()) and _has_two_numbers(cells):
            continue
        return (separator,)
    return None


def _has_two_numbers(cells: Sequence[str]) -> bool:
    """Whether a cell holds numbers with a space between, other than as in 12 000."""
    return any(re.search(r"\d\s+(?!\d{3}\b)[-+.\d]|^\d+(E|e)\S+\s+\d", c.strip()) for c in cells)


@dataclass(frozen=True)
class Numbers:
    """How a file writes numbers."""

    decimal_comma: bool

    @classmethod
    def used_in(cls, cells: Sequence[str]) -> "Numbers":
        """A comma is the decimal mark if some cell has one that cannot be grouping digits."""
        cells = [cell.strip() for cell in cells if "," in cell and is_numeric(cell)]
        return cls(any(not _GROUPED[","].fullmatch(cell) for cell in cells))

    def read(self, cell: str) -> float:
        """Raises ValueError if the cell is no number in this style."""
        cell = cell.strip()
        if not is_numeric(cell):
            raise ValueError(cell)
        grouping = "." if self.decimal_comma else ","
        if _GROUPED[grouping].fullmatch(cell):
            cell = cell.replace(grouping, "")
        cell = cell.replace(",", ".").translate(_PLAIN)
        return float(_BARE_EXPONENT.sub("e", cell))
