"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import io
import json
import platform
from collections.abc import Iterator
from importlib import metadata
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from aerosteer_flight import __version__

from ..common import PathLike, Progress, label_of, setting_text, write_file
from ..common import figure as format_figure
from ..scenario import Scenario
from ..scenario.internal import case_of
from ..sim import Results, Study
from ..sim.internal import (
    constraint_rows,
    headline,
    level_rows,
    other_metrics,
    p99_in_words,
    run_of,
    terminal_rows,
    verdict_sentences,
)
from ..steering import Solution
from ..studies.internal import Envelope, envelope
from ._design import plot_convergence, plot_gains
from ._drivers import plot_drivers
from ._envelope import envelope_text, plot_envelope
from ._flights import plot_controls, plot_trajectories
from ._knots import MOST_TRIALS
from ._law import plot_progress
from ._law_in_words import law_sentences, measurement_rows, roll_sentence
from ._loads import plot_density, plot_loads
from ._objective import plot_objective, worst_trials
from ._outcomes import ends_at_deploy, plot_constraints, plot_footprint
from ._usual import Comparison, comparison

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "cvxpy", "clarabel")
_WORST_TRIALS_LISTED = 10
_METRICS_LISTED = 4


def write_report(
    study: Study,
    path: PathLike,
    solution: Solution | None = None,
    *,
    scenario: Scenario | None = None,
    command: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the study's report to `path`, as one HTML file.

    `solution` adds the design's convergence and notes. `command` is how to repeat the run.
    `scenario` must be the one that the study flew. It adds what was chosen for the user, the
    comparison with the usual law and the map of where the table holds, which fly a few thousand
    more trials on `threads` threads.
    """
    results = study.closed_loop
    simulator = run_of(results).simulator
    case = case_of(scenario) if scenario else None
    usual = comparison(case, results, threads) if case else None
    grid = envelope(case, results, threads) if case else None
    chosen = case.explain(simulator.table).chosen if case else {}
    pictures = _pictures(study, solution, usual, grid, progress)
    design_notes = solution.notes if solution else ()
    templates = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html").render(
        title=simulator.model.problem.name,
        results=results,
        verdict=verdict_sentences(results),
        advice=study.advice,
        p99=p99_in_words(results),
        ends_at_deploy=ends_at_deploy(results),
        usual=usual,
        envelope=envelope_text(grid) if grid else "",
        chosen={key: setting_text(value) for key, value in chosen.items()},
        headline=headline(results, study),
        levels=level_rows(results),
        others=other_metrics(results),
        constraints=constraint_rows(results),
        every_knot=constraint_rows(results, every_knot=True),
        terminal=terminal_rows(results),
        worst=_worst_trial_rows(results),
        notes=list(dict.fromkeys([*design_notes, *results.notes])),
        pictures=pictures,
        designed=solution is not None,
        law=law_sentences(study),
        measurements=measurement_rows(simulator.table) if simulator.table.progress else [],
        roll=roll_sentence(results),
        analysed=min(results.trials, MOST_TRIALS),
        full_model=bool(simulator.truth.navigated),
        facts=_provenance(results),
        command=command,
        settings="\n".join(_toml_lines(study.settings)),
    )
    write_file(path, page.encode(errors="replace"))


def _pictures(
    study: Study,
    solution: Solution | None,
    usual: Comparison | None,
    grid: Envelope | None,
    progress: Progress | None,
) -> dict[str, str | None]:
    """Each plot as a PNG in base 64, by its name in the template; None if it does not apply."""
    plots = {
        "usual": lambda _: usual.plot if usual else None,
        "envelope": lambda _: plot_envelope(grid) if grid else None,
        "constraints": plot_constraints,
        "objective": plot_objective,
        "trajectories": plot_trajectories,
        "controls": plot_controls,
        "loads": plot_loads,
        "density": plot_density,
        "progress": plot_progress,
        "gains": plot_gains,
        "convergence": lambda study: plot_convergence(study, solution),
        "footprint": plot_footprint,
        "drivers": plot_drivers,
    }
    pictures = {}
    for name, plot in plots.items():
        pictures[name] = _png_base64(plot(study))
        if progress:
            progress(len(pictures), len(plots))
    return pictures


def _png_base64(figure: Figure | None) -> str | None:
    if figure is None:
        return None
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    return base64.b64encode(picture.getvalue()).decode()


def _worst_trial_rows(results: Results) -> list[list[str]]:
    """A header, and then a row for each of the worst trials."""
    run = run_of(results)
    metrics = list(results.values)[:_METRICS_LISTED]
    rows = [["trial", "outcome", *map(label_of, metrics)]]
    for trial in worst_trials(results, _WORST_TRIALS_LISTED):
        outcome = run.simulator.outcomes[run.tally.outcome[trial]]
        figures = [format_figure(results.values[metric][trial]) for metric in metrics]
        rows.append([str(trial), outcome, *figures])
    return rows


def _provenance(results: Results) -> dict[str, str]:
    """What a reader needs to repeat the run, as text by label."""
    table = run_of(results).simulator.table
    data = bytes(table)
    parts = "rows" if table.progress else "steps"
    facts = {
        "Trials": f"{results.trials:,}",
        "Seed": str(results.seed),
        "Table SHA-256": hashlib.sha256(data).hexdigest(),
        "Table size": f"{len(data):,} bytes, {len(table.times) - 1} {parts}",
    }
    for key, value in table.provenance.items():
        facts[f"Table's {key.replace('_', ' ')}"] = value
    versions = [f"aerosteer {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    facts["Flown with"] = ", ".join(versions)
    return facts


def _toml_lines(settings: dict[str, Any]) -> Iterator[str]:
    """The lines of a scenario file with these settings. Keys outside any section come first."""
    sections = {name: value for name, value in settings.items() if isinstance(value, dict)}
    yield from _assignments({key: value for key, value in settings.items() if key not in sections})
    for name, section in sections.items():
        yield f"\n[{name}]"
        yield from _assignments(section)


def _assignments(section: dict[str, Any]) -> list[str]:
    """A line for each key that has a value: TOML cannot write None."""
    return [f"{key} = {_toml_value(value)}" for key, value in section.items() if value is not None]


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{key} = {_toml_value(item)}" for key, item in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
