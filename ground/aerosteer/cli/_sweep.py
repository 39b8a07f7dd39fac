"""`aerosteer sweep`."""

import math
from itertools import groupby
from typing import Annotated, Any, TypeAlias

from typer import Argument, Exit, Option

from ..common import InputError, figure, label_of, percent
from . import _options as opt
from ._terminal import progress_bar, say, show_json, show_notes, show_table

_Point: TypeAlias = dict[str, Any]
"""The results at one value of the setting, as JSON, with that `value` added."""


def sweep(
    name: opt.ScenarioName,
    table_file: opt.TableFile,
    key: Annotated[
        str,
        Argument(
            metavar="SETTING",
            help="density-bias (%), entry-angle (degrees from the table's), navigation-error "
            "(a multiple of the scenario's), or any numeric scenario key.",
        ),
    ],
    start: Annotated[float, Option("--from", help="The first value.")],
    stop: Annotated[float, Option("--to", help="The last value.")],
    points: Annotated[int, Option("--points", min=2, max=1000)] = 11,
    trials: opt.Trials = None,
    seed: opt.Seed = None,
    check: opt.Check = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    threads: opt.Threads = None,
    campaign: opt.Campaign = None,
    scheduler: opt.Scheduler = None,
    as_json: opt.Json = False,
) -> None:
    """Fly one table across a range of one setting, and show where it stops holding."""
    if not math.isfinite(stop - start):
        raise InputError("--from and --to must be finite")
    values = _evenly_spaced(start, stop, points)
    with progress_bar("Sweeping") as progress:
        table = opt.open_table(table_file)
        scenario = opt.open_scenario(name, overrides, atmosphere)
        runs = []
        for results in scenario.sweep(
            table,
            key,
            values,
            trials,
            seed=seed,
            threads=threads,
            campaign=campaign,
            scheduler=scheduler,
        ):
            runs.append(results.to_json())
            progress(len(runs), points)
    if _all_flew_alike(runs):
        raise InputError(
            f"{key} has no effect in this scenario: from {start:g} to {stop:g}, every value gave "
            "the same flights"
        )
    swept = [{"value": value, **run} for value, run in zip(values, runs, strict=True)]
    if as_json:
        show_json({"setting": key, "holds": _passing_ranges(swept), "points": swept})
    else:
        _show(key, swept)
    raise Exit(check and not all(map(_passed, swept)))


def _evenly_spaced(start: float, stop: float, count: int) -> list[float]:
    """`count` values, rounded to 12 figures so that 0.3 is not 0.30000000000000004."""
    values = [start + (stop - start) * i / (count - 1) for i in range(count)]
    return [float(f"{value:.12g}") for value in values]


def _all_flew_alike(runs: list[dict[str, Any]]) -> bool:
    """Whether every run after the first notes that its value changed no flight."""
    from ..studies import SAME_FLIGHTS

    return all(any(SAME_FLIGHTS in note for note in run["notes"]) for run in runs[1:])


def _passed(point: _Point) -> bool:
    return bool(point["verdict"] == "pass")


def _passing_ranges(points: list[_Point]) -> list[tuple[float, float]]:
    """The first and the last value of each unbroken stretch of points that pass."""
    ranges = []
    for passed, stretch in groupby(points, _passed):
        if passed:
            values = [point["value"] for point in stretch]
            ranges.append((values[0], values[-1]))
    return ranges


def _show(key: str, points: list[_Point]) -> None:
    """Print a row for each point, the notes, and where the table holds."""
    first = points[0]
    metric = next(iter(first["metrics"]))
    say(f"{first['trials']:,} trials at each value, seed {first['seed']}.\n")
    header = [
        key,
        f"p99 of {label_of(metric)}",
        "failed",
        "worst rate",
        "of",
        "verdict",
        "evidence",
    ]
    show_table(header, [_row(point) for point in points], left=0)
    show_notes(dict.fromkeys(note for point in points for note in point["notes"]))
    spans = [
        f"at {start:g}" if start == stop else f"from {start:g} to {stop:g}"
        for start, stop in _passing_ranges(points)
    ]
    where = " and ".join(spans) or "at none of these values"
    say(f"The table holds {where}.", "bold")


def _row(point: _Point) -> list[str]:
    objective = next(iter(point["metrics"].values()))
    worst = _worst_rate(point)
    is_broken = worst and _in_completed_trials(worst)
    return [
        f"{point['value']:g}",
        "failed" if objective["p99"] is None else figure(objective["p99"]),
        f"{point['failed']:,}",
        percent(_in_completed_trials(worst)) if worst else "",
        _name_of(worst, point) if worst and is_broken else "",
        point["verdict"],
        point["evidence"] if _passed(point) else "",
    ]


def _name_of(rate: dict[str, Any], point: _Point) -> str:
    """With its knot, if the constraint applies at several."""
    if rate is point["requirement"]:
        return "the requirement"
    places = sum(other["name"] == rate["name"] for other in point["constraints"])
    return f"{rate['name']}, knot {rate['knot']}" if places > 1 else str(rate["name"])


def _worst_rate(point: _Point) -> dict[str, Any] | None:
    """The requirement or constraint that completed trials break most, for its allowed rate."""
    rates: list[dict[str, Any]] = point["constraints"]
    if point["requirement"]:
        rates = [point["requirement"], *rates]
    return max(rates, key=lambda rate: _in_completed_trials(rate) / rate["allowed"], default=None)


def _in_completed_trials(rate: dict[str, Any]) -> float:
    """The fraction of all trials that broke a constraint and did not fail."""
    return float(rate["measured"] - rate["in_failed_trials"])
