"""A table's Monte Carlo, with what it is to be compared against."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..common import json_ready
from ..numerics import Array
from ._results import Results
from ._statistics import Distribution

_OPEN_LOOP_KEYS = ("trials", "failed", "failures", "metrics")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A table's results, with the same trials flown without feedback and with foreknowledge."""

    closed_loop: Results
    open_loop: Results | None = None
    """The table's nominal controls with no feedback."""
    perfect_knowledge: dict[str, Array] = field(default_factory=dict)
    """Each trial's metrics for a vehicle that knew it beforehand."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The settings of the scenario, if there is one."""
    advice: list[str] = field(default_factory=list)
    """Why the verdict failed, and what to try. It is empty if the verdict passed."""

    def __repr__(self) -> str:
        return f"<Study of {self.closed_loop!r}>"

    def __str__(self) -> str:
        """The closed loop's results, with the advice under their verdict."""
        verdict, _, figures = str(self.closed_loop).partition("\n")
        return "\n".join([verdict, *(f"- {line}" for line in self.advice), figures])

    def to_json(self) -> dict[str, Any]:
        """As `Results.to_json`, with `open_loop`, `perfect_knowledge` and `advice` added."""
        summary = self.closed_loop.to_json()
        if self.open_loop:
            open_loop = self.open_loop.to_json()
            summary["open_loop"] = {key: open_loop[key] for key in _OPEN_LOOP_KEYS}
        summary["perfect_knowledge"] = {
            name: _metric_json(values) for name, values in self.perfect_knowledge.items()
        }
        summary["advice"] = list(self.advice)
        return summary


def _metric_json(values: Array) -> dict[str, Any]:
    """The counts and the statistics of a metric that has these values, one for each trial."""
    return {
        "trials": len(values),
        "failed": int(np.isinf(values).sum()),
        **json_ready(asdict(Distribution.of(values))),
    }
