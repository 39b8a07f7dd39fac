"""`aerosteer trial`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..common import figure, label_of
from . import _options as opt
from ._terminal import progress_bar, say, show_json, show_table


def trial(
    name: opt.ScenarioName,
    table_file: opt.TableFile,
    index: Annotated[int, Argument(metavar="INDEX", help="As in simulate, from 0.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="CSV", help="For the full history.")
    ] = None,
    seed: opt.Seed = None,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    as_json: opt.Json = False,
) -> None:
    """Fly one trial again, with its full history."""
    opt.check_outputs([output], name, table_file, atmosphere)
    with progress_bar("Flying"):
        table = opt.open_table(table_file)
        scenario = opt.open_scenario(name, overrides, atmosphere)
        flown = scenario.trajectories(table, [index], seed=seed)
        from ..common import json_ready
        from ..sim.internal import write_history

        if output:
            write_history([flown], output)
    metrics = {key: float(values[0]) for key, values in flown.values.items()}
    (outcome,) = flown.outcomes
    end = float(flown.times[0, -1])
    if as_json:
        show_json(
            {"trial": index, "outcome": outcome, "end_time_s": end, "metrics": json_ready(metrics)}
        )
        return
    say(f"Trial {index}: {outcome}, at {end:.6g} s.")
    show_table(["", ""], ([label_of(key), figure(value)] for key, value in metrics.items()))
    say(f"Wrote {output}." if output else "Save its history with -o FILE.csv.")
