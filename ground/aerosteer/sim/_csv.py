"""Trials and histories as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._files import PathLike, write_file
from ..table import GuidanceTable
from ._dispersions import BLOCK
from ._results import Results
from ._trajectories import Inputs, Trajectories


def _text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text."""
    return (
        f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r") else cell
    )


def _lines(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="replace")


def write_trials(results: Results, path: PathLike) -> None:
    """A row for each trial: its outcome, its metrics (empty if it failed) and its random inputs."""
    simulator = results._simulator
    inputs, name = Inputs(simulator, results.seed), _text(simulator.model.problem.name)
    outcomes = list(map(_text, simulator.outcomes))

    def blocks() -> Iterator[bytes]:
        yield _lines(
            [[*map(_text, ["scenario", "trial", "outcome", *results.values, *inputs.block(0)])]]
        )
        for first in range(0, results.trials, BLOCK):
            span = slice(first, first + BLOCK)
            metrics = [
                [x if x < np.inf else None for x in v[span].tolist()]
                for v in results.values.values()
            ]
            drawn = [values.tolist() for values in inputs.block(first // BLOCK).values()]
            ends = [outcomes[outcome] for outcome in results._tally.outcome[span]]
            yield _lines(
                zip(
                    [name] * BLOCK,
                    range(first, first + BLOCK),
                    ends,
                    *metrics,
                    *drawn,
                    strict=False,
                )
            )

    write_file(path, blocks())


def write_history(flown: Sequence[Trajectories], table: GuidanceTable, path: PathLike) -> None:
    """A row for each integration step of each trial."""
    names = [
        f"{k}, {unit}" if unit else k
        for k, unit in (*table.states.items(), *table.controls.items())
    ]
    rows: list[list[Any]] = [[*map(_text, ["trial", "time, s", *names, *flown[0].quantities])]]
    for part in flown:
        for i, index in enumerate(part.indices):
            columns = (
                part.times[i],
                part.states[i],
                part.controls[i],
                *(q[i] for q in part.quantities.values()),
            )
            kept = np.unique(part.times[i], return_index=True)[1]
            rows += [[index, *row] for row in np.column_stack(columns)[kept].tolist()]
    write_file(path, _lines(rows))
