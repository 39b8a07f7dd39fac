"""What a mission must give, and what it may. Everything else is done for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol

from ..environment import Profiles
from ..numerics import Array
from ..problem import Problem
from ..settings import Role, Settings
from ..sim.internal import Draws, Runtime, Simulator, Truth
from ..steering import Training, TrustRegion
from ..steering.internal import TrainingTask
from ..table import Corridor, GuidanceTable
from ..table.internal import planned
from ._reach import Reach


@dataclass(frozen=True, eq=False)
class DesignTask:
    """How a table is made."""

    problem: Problem
    """What the convex stage solves."""
    truth: Truth | None = None
    """What refinement trains in. By default, the problem itself."""
    trust: TrustRegion | None = None
    """The convex stage's first trust region. By default, that of `design.control_trust`."""
    corridor: Corridor | None = None
    """The lateral corridor to put in the table."""
    training_step: float | None = None
    """The integration step in refinement. By default, the longest that stays accurate."""
    training: Callable[[GuidanceTable | None], TrainingTask] | None = None
    """If the table is to be of the progress law: the convex stage's table, or None if that stage
    found none → what is trained in place of refinement."""
    training_steps: int = Training.steps
    """How many steps that takes, unless the scenario says."""
    finished: Callable[[GuidanceTable], GuidanceTable] = lambda table: table
    """Adds what is the mission's own to a designed table, such as a front end."""


class UsualLaw(Protocol):
    """The guidance that a team would fly without a table."""

    name: str

    def runtime(self, settings: Mapping[str, Any], lanes: int) -> Runtime:
        """The law on `lanes` lanes, giving the controls. `settings` are the keys under `baseline`.

        On the full model, a call finds the corridor's sign of bank in `commands[SIGN_COMMAND]`.
        It may write the other sign there, and the corridor then goes on from that one.
        """


@dataclass(frozen=True, eq=False)
class Conditions:
    """How the usual law's flight differs from the table's. The random draws are the same."""

    entry_shift: Array | None = None
    """Its mean initial state, less the table's."""
    corridor: Corridor | None = None
    """Its lateral corridor. By default, the table's."""
    notes: Sequence[str] = ()
    """Sentences that tell a reader of these."""


@dataclass(frozen=True)
class Dial:
    """A key under `baseline` that tuning varies."""

    value: float | list[float]
    """Where the search starts. Each number of a list is varied on its own."""
    least: float
    most: float
    step: float
    """The first change to try; with `is_logarithmic`, in the value's logarithm."""
    is_logarithmic: bool = False
    digits: int = 4
    """The significant digits that are kept."""


@dataclass(frozen=True, eq=False)
class Rivals:
    """What a table is compared with."""

    truth: Truth
    """The table's truth, with the guidance rate and the sensors that other laws need."""
    usual_law: Callable[[], UsualLaw] | None = None
    """Makes the usual law, which may take a moment."""
    for_users: Sequence[str] = ()
    """The channels that a user's law gets as `sensed`, besides the states."""
    perfect_knowledge: Callable[[Simulator], Callable[[Draws], Mapping[str, Array]]] | None = None
    """The table's simulator → a block of its trials → for some metrics, each trial's value for a
    vehicle that knew the trial beforehand; +inf where even that one fails."""
    conditions: Callable[[Mapping[str, Any]], Conditions] = lambda settings: Conditions()
    """The keys under `baseline` → the usual law's own entry state and corridor."""
    dials: Mapping[str, Dial] = field(default_factory=dict)
    """By key, what tuning varies."""
    corridor: Corridor | None = None
    """The lateral corridor of other laws, if the table has none."""
    modes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """By dotted key, the values that tuning picks among. Each key must act on other laws alone. A
    case drops those that are given."""

    def simulator(self, table: GuidanceTable) -> Simulator:
        """For other laws. Its table gives them their entry state, their limits and a corridor."""
        plan = planned(table)
        corridor = plan.corridor or self.corridor
        return Simulator(
            self.truth, replace(plan, corridor=corridor, front_end=None, test_calls=None)
        )


@dataclass(frozen=True, eq=False)
class Explanation:
    """What a reader must be told about a table in this scenario."""

    design_notes: Sequence[str] = ()
    """Sentences to show with the design that made the table."""
    flight_notes: Sequence[str] = ()
    """Sentences to show with its flown figures."""
    in_table: Mapping[str, Any] = field(default_factory=dict)
    """By dotted key, the settings that can be read from the table's own numbers."""
    roles: Mapping[str, Role] = field(default_factory=dict)
    """By dotted key or section, what acts on less in this scenario than its schema says."""
    chosen: Mapping[str, Any] = field(default_factory=dict)
    """By dotted key, the values that the design chooses. A case drops those that are given."""


class Mission(Protocol):
    """A kind of flight, as named by a scenario's `mission` key. See docs/architecture.md.

    A class that inherits from this needs only `keys`, `__init__` and `design_task`.
    """

    keys: ClassVar[type[Settings]]
    """The schema of its scenario files."""

    @classmethod
    def choices(cls, settings: Any, profiles: Profiles | None) -> Mapping[str, Any]:
        """By dotted key, values that suit this scenario better than the schema's defaults.

        Each is used unless the scenario gives that key. The arguments are those of `__init__`.
        """
        return {}

    def __init__(self, settings: Any, profiles: Profiles | None) -> None:
        """`settings` is a validated instance of `keys`. `profiles` are the density data that its
        `atmosphere` section chooses, or None if the schema has no such section."""

    def design_task(self) -> DesignTask:
        """Raises `InfeasibleError` or `InputError` if it is plain that no table can be made."""

    def truth(self, table: GuidanceTable) -> Truth:
        """The world that a finished table is flown in. By default, the one that it is trained in.

        The table may have been made for other settings, or for another mission: the simulator
        refuses one whose states, controls or knots differ.
        """
        task = self.design_task()
        return task.truth or Truth(task.problem)

    def rivals(self, table: GuidanceTable) -> Rivals:
        """By default there is no usual law, and users' laws run at the knots, on the states."""
        return Rivals(self.truth(table))

    def reach(self) -> Reach | None:
        """What the vehicle can do under any law, with no design. By default that is not known."""
        return None

    def explain(self, table: GuidanceTable) -> Explanation:
        """For a table with the mission's states. By default there is nothing to tell."""
        return Explanation()
