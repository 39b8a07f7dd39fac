"""`aerosteer hil` and `aerosteer replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from . import _options as opt
from ._summary import show_results
from ._terminal import progress_bar, say, show_json, show_table

if TYPE_CHECKING:
    from ..hil import HilResults
    from ..scenario import Scenario

_MOST_LINES_LISTED = 100

Target = Annotated[
    str | None,
    Option(
        "--target",
        metavar="NAME",
        help="host, cortex-m7, cortex-m4f or powerpc: built and run here.",
    ),
]
Link = Annotated[
    str | None,
    Option("--link", metavar="URL", help="A running computer: a serial port or pyserial URL."),
]
Baud = Annotated[int, Option("--baud", min=1, help="The rate of the line, for --link.")]
Timeout = Annotated[
    float, Option("--timeout-s", min=0.01, max=3600, help="Give up on a computer silent this long.")
]


def hil(
    name: opt.ScenarioName,
    table_file: opt.TableFile,
    target: Target = None,
    link: Link = None,
    baud: Baud = 115_200,
    trials: Annotated[int, Option("-n", metavar="N", help="Trials.")] = 10,
    trial: Annotated[
        list[int] | None,
        Option("--trial", metavar="INDEX", help="Fly this trial instead. May be repeated."),
    ] = None,
    seed: opt.Seed = None,
    fault: Annotated[
        list[str] | None,
        Option(
            "--fault",
            metavar="NAME[=RATE]",
            help="drop, damage, repeat or late, for each packet; outage, for each sample; "
            "bitflip or reset, for each trial. May be repeated.",
        ),
    ] = None,
    realtime: Annotated[
        bool, Option("--realtime", help="Pace by the clock, not in lockstep.")
    ] = False,
    speed: Annotated[
        float | None, Option("--speed", help="Pace at this multiple of real time.")
    ] = None,
    deadline_ms: Annotated[float, Option("--deadline-ms", help="For a command, when paced.")] = 100,
    timeout: Timeout = 5,
    log: Annotated[
        Path | None, Option("--log", metavar="FILE", help="For aerosteer replay.")
    ] = None,
    history: Annotated[
        Path | None, Option("--history", metavar="CSV", help="For each trial's full history.")
    ] = None,
    check: opt.Check = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    as_json: opt.Json = False,
) -> None:
    """Close the loop through a separate flight computer, the host's by default."""
    opt.check_outputs([log, history], name, table_file, atmosphere)
    with progress_bar("Flying over the link") as progress:
        table = opt.open_table(table_file)
        scenario = opt.open_scenario(name, overrides, atmosphere)
        from ..hil import Faults, Pacing, run_hil
        from ..sim.internal import write_history

        faults = Faults.parse(fault or [])
        pacing = None
        if realtime or speed is not None:
            pacing = Pacing(speed=1 if speed is None else speed, deadline=deadline_ms / 1e3)
        run = run_hil(
            scenario,
            table,
            trial or trials,
            target=target,
            link=link,
            baud=baud,
            seed=seed,
            faults=faults,
            pacing=pacing,
            timeout=timeout,
            log=log,
            history=bool(history),
            progress=progress,
        )
        if history:
            write_history(run.trajectories, history)
    if as_json:
        show_json(run.to_json())
    else:
        _show(scenario, run)
    raise Exit(check and not run.passed)


def _show(scenario: "Scenario", run: "HilResults") -> None:
    """Print the verdict and the flights' figures, and then what happened on the link."""
    from ..hil.internal import has_wrong_or_late_commands

    counts = {
        "commands": run.steps,
        "  different from the in-process runtime's": run.mismatches,
        "  outside the limits": run.outside_limits,
        "  after their deadline": run.missed_deadlines,
        **{f"  with status {status}": count for status, count in run.statuses.items()},
        "most instructions in a step": run.worst_step_instructions,
        "requests sent again": run.retries,
        **{f"faults injected: {kind}": count for kind, count in run.injected.items()},
    }
    rows = [[name, f"{count:,}"] for name, count in counts.items() if count is not None]
    problems = ["Commands were wrong or late."] if has_wrong_or_late_commands(run) else []
    show_results(scenario, run.results, problems=problems)
    show_table(["over the link", ""], rows)


def replay(
    log: Annotated[Path, Argument(metavar="LOG", help="From aerosteer hil --log.")],
    target: Target = None,
    link: Link = None,
    baud: Baud = 115_200,
    timeout: Timeout = 5,
    as_json: opt.Json = False,
) -> None:
    """Check a log bit for bit, in process or on a flight computer."""
    with progress_bar("Replaying"):
        from ..hil import replay as replay_log

        steps, lines = replay_log(log, target=target, link=link, baud=baud, timeout=timeout)
    if as_json:
        show_json({"steps": steps, "mismatches": len(lines), "lines": lines[:_MOST_LINES_LISTED]})
    elif lines:
        say(f"{len(lines):,} of {steps:,} commands differ; the first is on line {lines[0]}.", "red")
    else:
        say(f"All {steps:,} commands are the same, bit for bit.")
    raise Exit(bool(lines))
