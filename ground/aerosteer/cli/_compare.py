"""`aerosteer compare`."""

import json
import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..common import figure, json_ready, label_of, words_and_unit
from . import _options as opt
from ._terminal import progress_bar, say, show_json, show_notes, show_table
from ._user_laws import load_law

if TYPE_CHECKING:
    from ..scenario import Scenario
    from ..sim import Results
    from ..sim.internal import Distribution
    from ..studies import Compared
    from ..table import GuidanceTable

_TOTAL_ROLL = "total_roll_deg"


def compare(
    name: opt.ScenarioName,
    table_file: opt.TableFile,
    trials: opt.Trials = None,
    seed: opt.Seed = None,
    law: Annotated[
        list[str] | None,
        Option(
            "--law",
            metavar="FILE.py:NAME",
            help="Run this file, and fly its NAME(t, x, sensed) too.",
        ),
    ] = None,
    tune: Annotated[
        bool, Option("--tune", help="First search for the baseline's best settings. Takes minutes.")
    ] = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """Fly a table beside open loop and the mission's usual guidance, on the same trials."""
    table = opt.open_table(table_file)
    laws = dict(load_law(specification) for specification in law or [])
    modes = {}
    with progress_bar("Tuning the baseline" if tune else "Loading") as progress:
        scenario = opt.open_scenario(name, overrides, atmosphere)
        if tune:
            untuned = scenario
            scenario = untuned.tuned(table, progress=progress)
            modes = _picked_modes(untuned, scenario, table)
    with progress_bar("Flying each law") as progress:
        runs = scenario.compare(
            table, trials, laws=laws, seed=seed, threads=threads, progress=progress
        )
    baseline = scenario.settings.get("baseline")
    if as_json:
        show_json({**_as_dict(runs, baseline), "tuned_modes": modes})
        return
    _show_figures(runs)
    _show_side_by_side(runs)
    _show_reasons_and_notes(runs)
    if baseline and tune:
        say("To keep the tuning, put this in the scenario:\n\n[baseline]")
        for key, value in baseline.items():
            if value is not None:
                say(f"{key} = {json.dumps(value)}")
        for dotted_key, value in modes.items():
            section, _, key = dotted_key.partition(".")
            say(f"\n# Under [{section}]: {key} = {json.dumps(value)}")
    elif baseline:
        say(
            "The baseline may saturate freely. Its settings are the scenario's: after any change "
            "to the scenario, --tune keeps the comparison fair."
        )


def _picked_modes(untuned: "Scenario", tuned: "Scenario", table: "GuidanceTable") -> dict[str, Any]:
    """By dotted key, what tuning has set outside `baseline`."""
    from ..scenario.internal import case_of
    from ..settings import flattened

    settings = dict(flattened(tuned.settings))
    return {key: settings[key] for key in case_of(untuned).rivals(table).modes}


def _as_dict(runs: "dict[str, Compared]", baseline: dict[str, Any] | None) -> dict[str, Any]:
    """What `--json` prints. The verdict and the evidence at its top are the table's."""
    laws = {name: run.to_json() for name, run in runs.items()}
    for name, run in runs.items():
        if roll := _roll(run.results, runs["table"].results):
            laws[name]["roll"] = json_ready(roll)
    return {
        "laws": laws,
        "baseline": baseline,
        "verdict": laws["table"]["verdict"],
        "evidence": laws["table"]["evidence"],
    }


def _roll(results: "Results", of_table: "Results") -> dict[str, float] | None:
    """A law's mean total roll, and the table's over that, in the trials that both completed.

    None if the model has no roll.
    """
    if _TOTAL_ROLL not in results.values:
        return None
    own = results.values[_TOTAL_ROLL]
    tables = of_table.values[_TOTAL_ROLL]
    both = (own < math.inf) & (tables < math.inf)
    mean = float(own[both].mean()) if both.any() else math.nan
    ratio = float(tables[both].mean()) / mean if mean > 0 else math.nan
    return {"mean_deg": mean, "table_over_this": ratio}


def _show_figures(runs: "dict[str, Compared]") -> None:
    """Print a row for each law, with its statistics of the first metric."""
    from ..sim.internal import STATISTICS, causes_of_failure, statistics

    of_table = runs["table"].results
    metric = next(iter(of_table.metrics))
    rows = [
        [
            name,
            *statistics(run.results.metrics[metric], causes_of_failure(run.results)),
            f"{run.seconds_per_call * 1e6:.3g}",
            "pass" if run.results.passed else "fail",
            run.results.evidence if run.results.passed else "",
        ]
        for name, run in runs.items()
    ]
    say(
        f"{of_table.trials:,} trials, seed {of_table.seed}, the same for each law. "
        "Intervals are 95 %.\n"
    )
    show_table([label_of(metric), *STATISTICS, "µs a call", "verdict", "evidence"], rows)


def _show_side_by_side(runs: "dict[str, Compared]") -> None:
    """Print a column for each guided law: its difference from the table, and further figures."""
    from ..sim.internal import further_statistics, interval_text, minimised_statistic

    guided = {name: run for name, run in runs.items() if name != "open-loop"}
    of_table = runs["table"].results
    objective, *others = of_table.metrics
    rows = []
    for statistic in further_statistics(of_table):
        estimates = [statistic.of(run.results.values[objective]) for run in guided.values()]
        rows.append([statistic.name, *(figure(estimate.value) for estimate in estimates)])

    differences = [f"{minimised_statistic(of_table).name}, less the table's"]
    intervals = ["its paired interval"]
    for run in guided.values():
        paired = run.minus_table
        if paired and paired.value == -math.inf:
            differences.append("the table failed")
        elif paired and math.isnan(paired.value):
            differences.append("both failed")
        else:
            differences.append(figure(paired.value) if paired else "")
        intervals.append(interval_text(paired.interval) if paired else "")
    if len(guided) > 1:
        rows += [differences, intervals]

    for metric in others:
        flown = [run.results.metrics.get(metric) for run in guided.values()]
        cells = [_p50_and_p99(each) if each else "" for each in flown]
        rows.append([f"{label_of(metric)}: p50; p99", *cells])
    rolls = [roll for run in guided.values() if (roll := _roll(run.results, of_table))]
    if len(rolls) > 1:
        rows.append(["mean total roll, deg", *(figure(roll["mean_deg"]) for roll in rolls)])
        ratios = [figure(roll["table_over_this"]) for roll in rolls[1:]]
        rows.append(["the table's roll over that", "", *ratios])
    if rows:
        show_table(["", *guided], rows)


def _p50_and_p99(metric: "Distribution") -> str:
    return "failed" if math.isinf(metric.p50) else f"{figure(metric.p50)}; {figure(metric.p99)}"


def _show_reasons_and_notes(runs: "dict[str, Compared]") -> None:
    """Print why each guided law failed, the table's notes, and any notes that a law adds."""
    of_table = runs["table"].results
    for name, run in runs.items():
        if name != "open-loop" and not run.results.passed:
            say(f"{name}: {' '.join(run.results.reasons)}")
    if not of_table.requirement:
        words, _ = words_and_unit(next(iter(of_table.metrics)))
        say(f"No requirement is stated on {words}.")
    show_notes(of_table.notes)
    for name, run in runs.items():
        show_notes(f"{name}: {note}" for note in run.results.notes if note not in of_table.notes)
