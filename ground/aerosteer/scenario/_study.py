"""A table's Monte Carlo, with what it is to be compared against."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..sim import Results
from ..sim._results import json_ready
from ..sim._statistics import Distribution


@dataclass(frozen=True)
class Reference:
    trials: int
    failed: int
    metric: Distribution

    @classmethod
    def of(cls, values: Array) -> "Reference":
        return cls(len(values), int(np.isinf(values).sum()), Distribution.of(values))


@dataclass(frozen=True, eq=False)
class Study:
    closed_loop: Results
    open_loop: Results
    """The table's nominal controls with no feedback, on the same trials."""
    perfect_knowledge: dict[str, Reference]

    def to_json(self) -> dict[str, Any]:
        unguided = self.open_loop.to_json()
        perfect = {
            name: {
                "trials": reference.trials,
                "failed": reference.failed,
                **asdict(reference.metric),
            }
            for name, reference in self.perfect_knowledge.items()
        }
        return {
            **self.closed_loop.to_json(),
            "open_loop": {key: unguided[key] for key in ("failed", "failures", "metrics")},
            "perfect_knowledge": json_ready(perfect),
        }
