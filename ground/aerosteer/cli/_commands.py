"""The commands that make and fly tables. Heavy imports wait until a command runs."""

import glob
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from ..common import InputError, write_file
from . import _options as opt
from ._summary import design_json, show_design, show_results
from ._terminal import progress_bar, say, show_json

_LOOKS_LIKE_A_COUNT = re.compile(r"[\d_,.]+(e\+?\d+|[km])?", re.IGNORECASE)  # 5,000, 1e5 or 10k


@contextmanager
def _resumable(table_file: Path | None) -> Iterator[None]:
    """If the design of this table is interrupted, say whether its training can go on."""
    before = _checkpoints(table_file)
    try:
        yield
    except KeyboardInterrupt:
        for path, _ in _checkpoints(table_file) - before:
            say(f"Interrupted. The same command will go on from {path}.", stderr=True)
        raise


def _checkpoints(table_file: Path | None) -> set[tuple[Path, int]]:
    """Each file in which a training of this table is kept, with the time at which it was saved."""
    if table_file is None:
        return set()
    paths = table_file.parent.glob(f"{glob.escape(table_file.name)}.*.resume")
    return {(path, path.lstat().st_mtime_ns) for path in paths}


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
    """Make a guidance table.

    A design of the progress law that is interrupted goes on when it is run again with the same -o.
    """
    opt.check_outputs([output], name, atmosphere)
    with _resumable(output), progress_bar("Designing") as progress:
        scenario = opt.open_scenario(name, overrides, atmosphere)
        solution = scenario.design(refine=not no_refine, progress=progress, checkpoint=output)
    if output:
        solution.table.save(output)
    if as_json:
        show_json(design_json(scenario, solution))
    else:
        show_design(scenario, solution)
        say(f"Wrote {output}." if output else "Nothing was saved; name a file with -o TABLE.")


def simulate(
    context: Context,
    name: opt.ScenarioName,
    table_file: opt.TableFile,
    trials: opt.Trials = None,
    seed: opt.Seed = None,
    check: opt.Check = False,
    csv: Annotated[
        Path | None, Option("--trials", metavar="CSV", help="Write a row for each trial.")
    ] = None,
    report: Annotated[
        Path | None, Option("--report", metavar="HTML", help="Write the report.")
    ] = None,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    threads: opt.Threads = None,
    campaign: opt.Campaign = None,
    scheduler: opt.Scheduler = None,
    as_json: opt.Json = False,
) -> None:
    """Fly a table through the C runtime in a Monte Carlo."""
    if csv and _LOOKS_LIKE_A_COUNT.fullmatch(str(csv)):
        raise InputError(
            f"--trials names a CSV file to write, such as trials.csv; for {csv} trials, use -n"
        )
    opt.check_outputs([csv, report], name, table_file, atmosphere)
    with progress_bar("Flying") as progress:
        table = opt.open_table(table_file)
        scenario = opt.open_scenario(name, overrides, atmosphere)
        study = scenario.study(
            table,
            trials,
            seed=seed,
            threads=threads,
            campaign=campaign,
            scheduler=scheduler,
            progress=progress,
        )
    if csv:
        with progress_bar("Writing the trials"):
            from ..sim import write_trials

            write_trials(study.closed_loop, csv)
    if report:
        with progress_bar("Writing the report") as progress:
            from ..report import write_report

            write_report(
                study,
                report,
                scenario=scenario,
                command=context.obj,
                threads=threads,
                progress=progress,
            )
    if as_json:
        show_json(study.to_json())
    else:
        show_results(scenario, study.closed_loop, study)
    raise Exit(check and not study.closed_loop.passed)


def run(
    context: Context,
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
    """Design a table, fly it, and write a report.

    With an ensemble, half of the profiles are for design and the other half for flight.
    """
    table_file = output / "table.agt"
    summary_file = output / "summary.json"
    plot_file = output / "plot.png"
    report_file = output / "report.html"
    files = [table_file, summary_file, plot_file, report_file]
    opt.check_outputs(files, name, atmosphere)
    with _resumable(table_file), progress_bar("Designing") as progress:
        from ..scenario import Scenario
        from ..scenario.internal import case_of
        from ..studies import halves_for_design, run_options

        scenario = opt.open_scenario(name, overrides, atmosphere)
        halves = halves_for_design(case_of(scenario))
        run_options(halves.judging, trials, seed=seed, threads=threads)  # refuses bad ones now
        for_design = Scenario(halves.shaping)
        for_flight = Scenario(halves.judging)
        solution = for_design.design(refine=not no_refine, progress=progress, checkpoint=table_file)
    if solution.training:  # minutes of work, which an interrupted flight must not lose
        solution.table.save(table_file)
    with progress_bar("Flying") as progress:
        study = for_flight.study(
            solution.table, trials, seed=seed, threads=threads, progress=progress
        )
    summary = {**design_json(scenario, solution), **study.to_json()}
    summary["notes"] = list(dict.fromkeys([*solution.notes, *study.closed_loop.notes]))
    solution.table.save(table_file)
    write_file(summary_file, json.dumps(summary, indent=2).encode() + b"\n")
    with progress_bar("Writing the report") as progress:
        from ..report import plot_overview, write_report

        opt.save_figure(plot_overview(study), plot_file)
        write_report(
            study,
            report_file,
            solution,
            scenario=for_flight,
            command=context.obj,
            threads=threads,
            progress=progress,
        )
    if as_json:
        show_json(summary)
    else:
        show_results(for_flight, study.closed_loop, study)
        show_design(scenario, solution)
        say(f"Wrote {', '.join(map(str, files))}.")
    raise Exit(check and not study.closed_loop.passed)
