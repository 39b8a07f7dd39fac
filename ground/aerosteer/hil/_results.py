"""What a run over the link gives."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ..sim import Results, Trajectories


@dataclass
class HilResults:
    """The flights of `run_hil`, and counts of what happened on the link."""

    results: Results = field(init=False)
    """As `simulate` gives, for the flights that the flight computer guided."""
    trajectories: list[Trajectories] = field(default_factory=list)
    """One for each trial, if the history was asked for."""
    steps: int = 0
    """Calls of guidance, over all trials."""
    mismatches: int = 0
    """Answers that differ in any bit from the in-process runtime's, given the same inputs."""
    outside_limits: int = 0
    """Answers with a command outside the table's limits."""
    missed_deadlines: int | None = None
    """None unless the run was paced."""
    worst_step_instructions: int | None = None
    """Where the flight computer counts them."""
    retries: int = 0
    """Requests that were sent again."""
    statuses: Counter[str] = field(default_factory=Counter)
    """How many answers had each status, by its name."""
    injected: Counter[str] = field(default_factory=Counter)
    """How many of each fault were injected, by its name."""

    @property
    def passed(self) -> bool:
        """Whether the flights pass, and every command was right and on time."""
        return self.results.passed and not has_wrong_or_late_commands(self)

    def __str__(self) -> str:
        """The verdict on the commands, and then the flights' results."""
        state = "fail" if has_wrong_or_late_commands(self) else "pass"
        late = "" if self.missed_deadlines is None else f", {self.missed_deadlines:,} late"
        return (
            f"Over the link: {state}. Of {self.steps:,} commands, {self.mismatches:,} were "
            f"different, {self.outside_limits:,} outside the limits{late}.\n{self.results}"
        )

    def to_json(self) -> dict[str, Any]:
        """What `hil --json` prints: the flights' figures, and the counts of the link."""
        summary = {
            **self.results.to_json(),
            "steps": self.steps,
            "mismatches": self.mismatches,
            "outside_limits": self.outside_limits,
            "missed_deadlines": self.missed_deadlines,
            "worst_step_instructions": self.worst_step_instructions,
            "retries": self.retries,
            "statuses": self.statuses,
            "injected": self.injected,
        }
        if has_wrong_or_late_commands(self):
            summary["verdict"] = "fail"
            summary["evidence"] = "inconclusive"
        return summary


def has_wrong_or_late_commands(run: HilResults) -> bool:
    return bool(run.mismatches or run.outside_limits or run.missed_deadlines)
