"""What the other packages use of `table`. It is not public, and may change."""

from ..container import Definition, ProgressRule, Quantity, RollWay, TargetKind
from ._answers import count_reversals
from ._contents import causal_mask, plan_of, planned
from ._front_end import BankFrontEnd
from ._law import earliest_samples
from ._plan import Plan
from ._progress import MAX_HINGES, MAX_MEMORIES, ProgressTerms, band_of, matrix_of
from ._quantities import TRACEABLE, Navigated

__all__ = [
    "MAX_HINGES",
    "MAX_MEMORIES",
    "TRACEABLE",
    "BankFrontEnd",
    "Definition",
    "Navigated",
    "Plan",
    "ProgressRule",
    "ProgressTerms",
    "Quantity",
    "RollWay",
    "TargetKind",
    "band_of",
    "causal_mask",
    "count_reversals",
    "earliest_samples",
    "matrix_of",
    "plan_of",
    "planned",
]
