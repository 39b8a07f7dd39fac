"""The command that looks at a mission before any design."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ..common import figure
from . import _options as opt
from ._terminal import progress_bar, say, show_json, show_table

if TYPE_CHECKING:
    from ..studies import Preview


def preview(
    name: opt.ScenarioName,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="PLOT", help="Write a plot: a PNG, a PDF or an SVG."),
    ] = None,
    trials: Annotated[int | None, Option("-n", metavar="N", help="Trials. Default: 1,024.")] = None,
    seed: opt.Seed = None,
    check: Annotated[
        bool, Option("--check", help="Exit with status 1 if the target is out of reach.")
    ] = False,
    overrides: opt.Overrides = None,
    atmosphere: opt.AtmospherePath = None,
    as_json: opt.Json = False,
) -> None:
    """Show the corridor or the reach, with no design.

    It also gives the nominal flight's load and heating, and flies each dispersed trial with full
    lift up and full lift down, to count those that no law could save.
    """
    opt.check_outputs([output], name, atmosphere)
    with progress_bar("Previewing"):
        from .. import studies
        from ..scenario.internal import case_of

        case = case_of(opt.open_scenario(name, overrides, atmosphere))
        seen = studies.preview(case, trials, seed)
        if output:
            from ..report.internal import plot_preview

            opt.save_figure(plot_preview(seen), output)
    if as_json:
        show_json(seen.to_json())
    else:
        _show_reach(seen)
        _show_nominal(seen)
        _show_trials(seen)
        for sentence in seen.advice:
            say(sentence, "yellow")
        say(f"Wrote {output}." if output else "For a plot, add -o preview.png.")
    raise Exit(check and not seen.is_within_reach)


def _show_reach(seen: Preview) -> None:
    verdict, colour = ("within", "green") if seen.is_within_reach else ("out of", "red")
    say(f"{seen.name}: in the mean atmosphere, the target is {verdict} reach.", f"bold {colour}")
    for sentence in seen.survey.obstacles:
        say(sentence, "red")
    for sentence in seen.survey.findings:
        say(sentence)
    say()


def _show_nominal(seen: Preview) -> None:
    if (flight := seen.survey.nominal) is None:
        return
    which = "Nominal" if seen.is_within_reach else "Nearest"
    bank = math.degrees(math.acos(flight.cos_bank))
    say(f"{which} flight: {flight.times[-1]:,.0f} s at a steady bank of {bank:.0f}°.", "bold")
    rows = []
    for each in seen.quantities:
        value = flight.totals[each.metric]
        side = "at least" if each.is_floor else "at most"
        limit = "-" if each.limit is None else f"{side} {each.limit:g}"
        mark = "broken" if each.is_broken_by(value) else ""
        rows.append([f"{each.name}, {each.unit}", figure(value), limit, mark])
    show_table(["", "value", "limit", ""], rows)


def _show_trials(seen: Preview) -> None:
    if not seen.shares:
        return
    say(f"Whatever the law, of {seen.shares[0].trials:,} dispersed trials:", "bold")
    rows = []
    for share in seen.shares:
        least, most = share.interval
        interval = f"{100 * least:.2f} to {100 * most:.2f} %"
        rows.append([share.label, f"{share.count:,}", f"{100 * share.rate:.2f} %", interval])
    show_table(["", "trials", "share", "95 % interval"], rows)
    for share in seen.shares:
        if share.detail:
            say(f"{share.label.capitalize()}: {share.detail}.")
    say("Each trial is flown with full lift up and full lift down, and each row is judged alone.")
    say("A real law must meet them all, steer sideways and guess the air ahead: it does worse.")
