"""The commands that make and fly tables. Heavy imports wait until a command runs."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from .._errors import InputError
from .._files import write_file
from . import _options as opt
from ._summary import design_json, show_design, show_simulation
from ._terminal import progress_bar, say, show_json

if TYPE_CHECKING:
    from ..scenario import Scenario
    from ..sim import Results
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
    from ..table import GuidanceTable

    table = GuidanceTable.from_flight(opt.open_table(table_file))
    with progress_bar("Loading"):
        scenario = opt.open_scenario(name, overrides, atmosphere)
    results, open_loop = _fly(scenario, table, trials, seed, threads)
    if as_json:
        show_json(_simulation_json(results, open_loop))
    else:
        show_simulation(results, open_loop)
    raise Exit(check and not results.passed)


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
    results, open_loop = _fly(judged, solution.table, trials, seed, threads)
    with progress_bar("Plotting"):
        from ..report import plot_overview

        picture = io.BytesIO()
        plot_overview(results, open_loop, judged._views()).savefig(picture, format="png", dpi=110)
    summary = {**design_json(solution), **_simulation_json(results, open_loop)}
    summary["notes"] = list(dict.fromkeys([*solution.notes, *results.notes]))
    solution.table.save(table_file)
    write_file(summary_file, json.dumps(summary, indent=2).encode() + b"\n")
    write_file(plot_file, picture.getvalue())
    if as_json:
        show_json(summary)
    else:
        show_design(solution)
        show_simulation(results, open_loop)
        say(f"Wrote {', '.join(map(str, files))}.")
    raise Exit(check and not results.passed)


def _fly(
    scenario: Scenario,
    table: GuidanceTable,
    trials: int | None,
    seed: int | None,
    threads: int | None,
) -> list[Results]:
    """Closed loop, then the table's nominal controls with no feedback."""
    runs = []
    for label, law in (("closed", table), ("open", table.without_feedback())):
        with progress_bar(f"Flying {label} loop") as progress:
            runs.append(
                scenario.simulate(law, trials, seed=seed, threads=threads, progress=progress)
            )
    return runs


def _simulation_json(results: Results, open_loop: Results) -> dict[str, Any]:
    unguided = open_loop.to_json()
    kept = {key: unguided[key] for key in ("failed", "failures", "metrics")}
    return {**results.to_json(), "open_loop": kept}
