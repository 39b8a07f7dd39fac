"""Finding the header and the rows of numbers in a text file."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._errors import InputError
from .._types import Array
from ._cells import Numbers, is_data, is_numeric, separator_of, split
from ._columns import Column, FileOptions, Layout, NoColumnsError, classify, find_columns, is_unit

# A spreadsheet's error values start with # too, but they are damaged numbers.
_COMMENT = re.compile(r"\s*(#(?!DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)|%|!|//)")
_MAX_PREAMBLE = 1000  # lines
_MAX_LINE = 100_000  # characters


@dataclass(frozen=True, eq=False)
class TextTable:
    layout: Layout
    lines: list[int]
    """The line number of each row."""
    values: dict[Column, Array]


def read_table(text: str, options: FileOptions) -> TextTable:
    lines = text.split("\n")
    if max(map(len, lines)) > _MAX_LINE:
        raise NoColumnsError(f"a line is longer than {_MAX_LINE:,} characters")
    first, separator = _first_row(lines)
    cells = split(lines[first], separator)
    counts_up = cells[0].strip() in ("0", "1")
    layout = _layout(tuple(lines[:first]), separator, len(cells), counts_up, options)

    numbers, rows = _rows(lines, first, separator, layout)
    used = {column: [row[column.index] for row in rows] for column in layout.used}
    has_commas = "," in text and (separator != "," or '"' in text)
    style = Numbers.used_in([c for cells in used.values() for c in cells] if has_commas else [])
    return TextTable(layout, numbers, {c: _floats(c, used[c], numbers, style) for c in used})


def _first_row(lines: Sequence[str]) -> tuple[int, str | None]:
    """The first row of numbers that another follows with no header between: not one in a title."""
    rows = (
        (i, found[0], len(split(line, found[0])))
        for i, line in enumerate(lines[:_MAX_PREAMBLE])
        if not _COMMENT.match(line) and (found := separator_of(line))
    )
    start = None
    for i, separator, width in rows:
        if start is not None and not any(map(_names_columns, lines[start + 1 : i])):
            # A damaged first row must be reported, not passed over as a title.
            while start > 0 and _is_damaged_row(lines[start - 1], separator, width):
                start -= 1
            lined_up = separator == "\t" and "\t\t" in lines[start].strip()
            return start, None if lined_up else separator
        start = i
    raise NoColumnsError("found no table with two or more rows of numbers")


@lru_cache(maxsize=64)
def _names_columns(line: str) -> bool:
    return any(classify(0, word).role for word in re.split(r"[\s,;|]+", line))


def _is_damaged_row(line: str, separator: str | None, width: int) -> bool:
    cells = split(line, separator)
    named = _COMMENT.match(line) or _names_columns(line)
    return len(cells) == width and any(map(is_numeric, cells)) and not named


def _splittings(line: str, separator: str | None) -> Iterator[list[str]]:
    """Ways to cut a header, whose names may hold spaces and commas, as in `rho, kg m3`."""
    line = re.sub(r"^\s*[#%!/]+", "", line)
    if separator is not None:
        yield split(line, separator)
    if separator in (None, "\t"):
        line = line.strip()
        yield from (re.split(gap, line) for gap in (r"\s*\t\s*", r"\s*\t\s*|\s{2,}"))
        yield re.findall(r'"[^"]*"|[^\s(\[,]+(?:\s*[(\[][^)\]]*[)\]]|,\s*\S+(?: c?m-?3)?)?', line)
        yield from (line.split(), line.split(","))


@lru_cache(maxsize=64)
def _layout(
    preamble: tuple[str, ...],
    separator: str | None,
    width: int,
    indexed: bool,
    options: FileOptions,
) -> Layout:
    """From the nearest line above the numbers that names the columns."""
    units = [""] * width
    failure: NoColumnsError | None = None
    for line in reversed(preamble):
        cuts = list(_splittings(line, separator))
        fitting = [cut for cut in cuts if len(cut) == width]
        fitting += [["", *cut] for cut in cuts if len(cut) == width - 1 and indexed]
        if separator not in (None, "\t") and len(cuts[0]) > 1:  # trailing cells may go unnamed
            fitting.append((cuts[0] + [""] * width)[:width])
        if not fitting or not any(map(str.isalpha, line)):
            continue
        if any(map(is_unit, fitting[0])) and not any(classify(0, c).role for c in fitting[0]):
            units = [f" ({cell.strip(' ()[]')})" * is_unit(cell) for cell in fitting[0]]
            continue
        try:
            names = [name.strip(' "') for name in fitting[0]]
            names = [n if classify(0, n).unit else n + u for n, u in zip(names, units, strict=True)]
            return find_columns(names, options)
        except NoColumnsError as error:
            failure = failure or error
    if options.altitude_column and options.density_column and not failure:
        return find_columns([f"column {i + 1}" for i in range(width)], options)
    raise failure or NoColumnsError(
        f"no header names its {width} columns; give their numbers with --set "
        "atmosphere.altitude_column=N and --set atmosphere.density_column=N"
    )


def _rows(
    lines: Sequence[str], first: int, separator: str | None, layout: Layout
) -> tuple[list[int], list[list[str]]]:
    """Passes over blank lines, comments, repeats of the header, and words after the last row."""
    width, header = len(split(lines[first], separator)), set(lines[:first])
    altitude, needed = layout.altitude.index, 1 + max(column.index for column in layout.used)
    numbers, rows = [], []
    stray: InputError | None = None
    for number, line in enumerate(lines[first:], first + 1):
        cells = split(line, separator)
        if separator == "\t" and len(cells) > width == len(line.split()):
            cells = line.split()  # extra tabs line this row up
        ordinary = len(cells) == width and cells[altitude][-1:].isdigit() and line[0] not in "#%!/"
        if not ordinary:
            if line in header or _COMMENT.match(line) or not re.search(r"\w", line):
                continue
            if not is_data(cells) and not any(map(is_numeric, cells[altitude : altitude + 1])):
                stray = stray or InputError(f"line {number}: {line[:60]!r} is not a row of numbers")
                continue
            loose = separator is not None and not "".join(cells[width:]).strip()
            if len(cells) != width and not (loose and len(cells) >= max(needed, width - 1)):
                raise InputError(f"line {number}: {len(cells)} cells, where others have {width}")
        if stray:
            raise stray
        numbers.append(number)
        rows.append(cells)
    return numbers, rows


def _floats(column: Column, cells: Sequence[str], lines: Sequence[int], style: Numbers) -> Array:
    try:
        values = np.array(cells, dtype=float)
        if not style.decimal_comma and np.isfinite(values).all():
            return values
    except ValueError:
        pass
    values = np.empty(len(cells))
    for i, (cell, line) in enumerate(zip(cells, lines, strict=True)):
        try:
            values[i] = style.read(cell)
        except ValueError:
            values[i] = math.nan
        if not math.isfinite(values[i]):
            raise InputError(
                f"line {line}: {column.label} is {cell.strip()!r}, not a finite number"
            )
    return values
