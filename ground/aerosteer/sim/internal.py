"""What the other packages use of `sim`. It is not public, and may change."""

from ._adjoint import Adjoint
from ._compiled_laws import (
    CompiledLaw,
    addresses_of,
    pointer,
    records,
    reset_function,
    update_function,
)
from ._csv import write_history
from ._difference import paired_difference
from ._dispersions import BLOCK, Dispersions, Stream, as_uniform, blocks_for
from ._inputs import RandomInputs
from ._laws import Decision, PythonLaw, Runtime, TableLaw
from ._monte_carlo import MonteCarlo, check_run, chunks, counter, problem_notes, results_of
from ._prediction import Prediction
from ._records import Draws, held_until
from ._results import (
    causes_of_failure,
    further_statistics,
    minimised_statistic,
    objective_of,
    p99_in_words,
    requirement_in_words,
    run_of,
)
from ._schedule import Schedule, make_schedule
from ._simulator import COMPLETED, Flights, Simulator, check_table_fits
from ._statistics import Distribution, rate_interval
from ._summary import (
    STATISTICS,
    constraint_rows,
    difference_text,
    headline,
    interval_text,
    level_rows,
    other_metrics,
    statistics,
    terminal_rows,
    verdict_sentences,
)
from ._tally import Tallier, Tally
from ._timing import seconds_per_call
from ._trajectories import draws_of, fly_again, trajectories_of
from ._truth import Axis, Clock, Controller, Display, FrontEnd, Plant, Sensor, Truth
from ._verdict import Requirement

__all__ = [
    "BLOCK",
    "COMPLETED",
    "STATISTICS",
    "Adjoint",
    "Axis",
    "Clock",
    "CompiledLaw",
    "Controller",
    "Decision",
    "Dispersions",
    "Display",
    "Distribution",
    "Draws",
    "Flights",
    "FrontEnd",
    "MonteCarlo",
    "Plant",
    "Prediction",
    "PythonLaw",
    "RandomInputs",
    "Requirement",
    "Runtime",
    "Schedule",
    "Sensor",
    "Simulator",
    "Stream",
    "TableLaw",
    "Tallier",
    "Tally",
    "Truth",
    "addresses_of",
    "as_uniform",
    "blocks_for",
    "causes_of_failure",
    "check_run",
    "check_table_fits",
    "chunks",
    "constraint_rows",
    "counter",
    "difference_text",
    "draws_of",
    "fly_again",
    "further_statistics",
    "headline",
    "held_until",
    "interval_text",
    "level_rows",
    "make_schedule",
    "minimised_statistic",
    "objective_of",
    "other_metrics",
    "p99_in_words",
    "paired_difference",
    "pointer",
    "problem_notes",
    "rate_interval",
    "records",
    "requirement_in_words",
    "reset_function",
    "results_of",
    "run_of",
    "seconds_per_call",
    "statistics",
    "terminal_rows",
    "trajectories_of",
    "update_function",
    "verdict_sentences",
    "write_history",
]
