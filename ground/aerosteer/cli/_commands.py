"""The commands that make and fly tables. Heavy imports wait until a command runs."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from .._errors import InputError
from .._files import write_file
from . import _options as opt
from ._summary import design_json, show_design, show_results
from ._terminal import progress_bar, say, show_json

if TYPE_CHECKING:
    from ..scenario import Scenario
    from ..scenario._study import Study
    from ..table import GuidanceTable


def init(
    name: opt.ScenarioName,
    file: Annotated[Path | None, Argument(help="Default: SCENARIO.toml.")] = None,
    force: Annotated[bool, Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: opt.Json = False,
) -> None:
    """Write a commented copy of a scenario to edit."""
    from ..scenario._load import scenario_text

    text = scenario_text(name)
    file = file or Path(f"{Path(name).stem}.toml")
    if file.exists() and not force:
        raise InputError(f"{file} exists; choose another name, or replace it with --force")
    write_file(file, text.encode())
    if as_json:
        show_json({"file": str(file)})
    else:
        say(f"Wrote {file}. Edit it, then: aerosteer run {file}")


def design(
    name: opt.ScenarioName,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="TABLE", help="Without it, nothing is saved.")
    ] = None,
    no_refine: opt.NoRefine = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    as_json: opt.Json = False,
) -> None:
    """Make a guidance table."""
    if output:
        opt.check_output(output, name, atmosphere)
    with progress_bar("Designing") as progress:
        scenario = opt.open_scenario(name, overrides, atmosphere)
        solution = scenario.design(refine=not no_refine, progress=progress)
    if output:
        solution.table.save(output)
    if as_json:
        show_json(design_json(solution))
    else:
        show_design(solution)
        say(f"Wrote {output}." if output else "Nothing was saved; name a file with -o TABLE.")


def simulate(
    name: opt.ScenarioName,
    table_file: opt.TableFile,
    trials: opt.Trials = None,
    seed: opt.Seed = None,
    check: opt.Check = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """Fly a table through the C runtime in a Monte Carlo."""
    table = opt.open_contents(table_file)
    with progress_bar("Loading"):
        scenario = opt.open_scenario(name, overrides, atmosphere)
    study = _fly(scenario, table, trials, seed, threads)
    if as_json:
        show_json(study.to_json())
    else:
        show_results(study.closed_loop, study)
    raise Exit(check and not study.closed_loop.passed)


def run(
    name: opt.ScenarioName,
    output: Annotated[Path, Option("-o", "--output", metavar="DIR")] = Path("out"),
    trials: opt.Trials = None,
    seed: opt.Seed = None,
    no_refine: opt.NoRefine = False,
    check: opt.Check = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    threads: opt.Threads = None,
    as_json: opt.Json = False,
) -> None:
    """Design a table, fly it, and write the table, a summary and a plot.

    With an ensemble, half of the profiles are for design and the other half for flight.
    """
    files = table_file, summary_file, plot_file = [
        output / file for file in ("table.agt", "summary.json", "plot.png")
    ]
    for file in files:
        opt.check_output(file, name, atmosphere)
    with progress_bar("Designing") as progress:
        designed, judged = opt.open_scenario(name, overrides, atmosphere)._held_out()
        from ..sim._monte_carlo import check_run

        check_run(1 if trials is None else trials, seed or 0, threads)
        solution = designed.design(refine=not no_refine, progress=progress)
    study = _fly(judged, solution.table, trials, seed, threads)
    with progress_bar("Plotting"):
        from ..report import plot_overview

        opt.save_figure(
            plot_overview(study.closed_loop, study.open_loop, judged._views()), plot_file
        )
    summary = {**design_json(solution), **study.to_json()}
    summary["notes"] = list(dict.fromkeys([*solution.notes, *study.closed_loop.notes]))
    solution.table.save(table_file)
    write_file(summary_file, json.dumps(summary, indent=2).encode() + b"\n")
    if as_json:
        show_json(summary)
    else:
        show_design(solution)
        show_results(study.closed_loop, study)
        say(f"Wrote {', '.join(map(str, files))}.")
    raise Exit(check and not study.closed_loop.passed)


def _fly(
    scenario: Scenario,
    table: GuidanceTable,
    trials: int | None,
    seed: int | None,
    threads: int | None,
) -> Study:
    from ..scenario._study import Reference, Study

    runs = []
    for label, law in (("closed", table), ("open", table.without_feedback())):
        with progress_bar(f"Flying {label} loop") as progress:
            runs.append(
                scenario.simulate(law, trials, seed=seed, threads=threads, progress=progress)
            )
    with progress_bar("Flying the reference"):
        perfect = scenario.perfect_knowledge(runs[0], threads)
    references = {name: Reference.of(values) for name, values in perfect.items()}
    if any(reference.trials < runs[0].trials for reference in references.values()):
        runs[0].notes.append(
            f"Perfect knowledge is for the first {len(*perfect.values()):,} trials."
        )
    return Study(runs[0], runs[1], references)
