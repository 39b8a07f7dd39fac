"""The world that a table is flown in, and the parts that it is put together from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from aerosteer_flight import Table

from ..fields import Field
from ..fields.internal import Sampler
from ..numerics import Array
from ..problem import Aims, Function, Navigation, Problem, model_of
from ._laws import Runtime
from ._verdict import Requirement


@dataclass(frozen=True, eq=False)
class Sensor:
    """One channel that guidance is given in each call: a true value, plus Gaussian errors."""

    reads: Function
    """The true value, as a function of the flown (x, u, psi)."""
    white: float = 0.0
    """The 1σ error that is new in each call."""
    bias: float = 0.0
    """The 1σ error that is fixed for a trial."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Controller:
    """What acts on a plant once in each guidance cycle, just after the law has run."""

    update: Callable[[Any, Any, Any, Any], Mapping[str, Any]]
    """(x, u, psi, time until the next cycle) → new values for some of the plant's states, by name.
    This is how sampled states are kept, such as an actuator's set point or a running peak."""
    switches: Sequence[str] = ()
    """The names of commands that take a few distinct values. They follow the table's controls in
    u. They jump as a table changes, so refinement holds them as they were flown."""
    add_switching: Callable[[Runtime, Table, Sequence[str]], Runtime] | None = None
    """(a law that gives the controls, the table, the names of the channels) → a law that gives the
    switches too."""
    held_with_switches: Mapping[str, Function] = field(default_factory=dict)
    """While the switches are held, each of these states starts with the value that its function
    had at the end of the flight that they come from."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    """A fuller model than the problem that guidance is designed on, with states of its own.

    Every function here is one of the plant's own (x, u, psi). The problem still gives the knots,
    the initial and navigation errors, the parameters, and the linear prediction.
    """

    states: Sequence[str]
    dynamics: Callable[[Any, Any, Any], Mapping[str, Any]]
    """(x, u, psi) → rates, by name. A state that is left out is held between guidance cycles."""
    launch: Callable[[Any, Array, Any], Mapping[str, Any]]
    """(the problem's initial state, its mean, psi) → the plant's, by name. One left out is 0."""
    view: Function
    """The problem's states."""
    navigated_view: Function | None = None
    """What the table reads, if that is not just the view: the problem's measurements, or its
    states with navigation errors that the plant flies."""
    fields: Mapping[str, Field]
    """The problem's fields, each met at a function of the plant's state."""
    aims: Aims
    """A constraint or a metric is predicted by the problem's of the same name, if it has one."""
    controller: Controller


@dataclass(frozen=True, eq=False, kw_only=True)
class FrontEnd:
    """Flight code around a table's law: it works out the measurements, and then the commands."""

    inputs: Callable[[Any, Any, Any, Any], Sequence[Any]]
    """(x, u, psi, errors) → what that code is given in a call, in place of the channels. `errors`
    has, by name, that call's error in each channel that has any."""
    runtime: Callable[[Table, int], Runtime]
    """(a table, a number of lanes) → that code, flying the table."""
    measure: Callable[[Any, Sequence[Any]], Sequence[Any]]
    """(the time stamp, the inputs) → the measurements. It restates that code for training, as does
    the next."""
    command: Callable[[Sequence[Any], Sequence[Any]], Sequence[Any]]
    """(the law's controls, the last commands) → the new commands."""


@dataclass(frozen=True)
class Clock:
    """Errors in timing. All are in the problem's unit of time."""

    offset: float = 0.0
    """The 1σ error that all of a trial's time stamps share."""
    jitter: float = 0.0
    """The 1σ error that is new in each stamp."""
    command_delay: float = 0.0
    """How long after its call a command takes effect. The first does so at once."""


class Axis(NamedTuple):
    """How a report shows a state: as `scale` × its value + `offset`."""

    label: str
    scale: float = 1.0
    offset: float = 0.0


def _coordinates(state: Array) -> str:
    return "(" + ", ".join(f"{value:.3g}" for value in state) + ")"


@dataclass(frozen=True, eq=False, kw_only=True)
class Display:
    """What reports and CSV files need to show a flight in its mission's own terms."""

    quantities: Mapping[str, Function] = field(default_factory=dict)
    """To follow along a trial, by label, as functions of the flown (x, u, psi)."""
    axes: Sequence[Axis] = ()
    """One for each of the problem's states. By default, its name and unit."""
    place: Callable[[Array], str] = _coordinates
    """Words for where a state of the problem is."""
    floors: Mapping[str, float] = field(default_factory=dict)
    """For some fields: the least value that the dynamics use, and so the least to report."""
    density_sigma: Callable[[Array], Array] | None = None
    """The relative 1σ of the modelled density at altitudes in m, if there is an atmosphere."""


@dataclass(frozen=True, eq=False)
class Truth:
    """Everything about a closed-loop flight but the law. A problem alone is enough."""

    problem: Problem
    plant: Plant | None = None
    """What is flown in place of the problem's own dynamics and aims."""
    entry: Array | None = None
    """The mean initial state, if it is not the table's."""
    samplers: Mapping[str, Sampler] = field(default_factory=dict)
    """For some fields and parameters, by name, in place of the Gaussian ones."""
    uniform_states: Sequence[str] = ()
    """States whose initial error is uniform, with the same 1σ, and independent of the others."""
    distinct_trials: int | None = None
    """The number of trials after which recorded data repeat, if they do."""
    requirement: Requirement | None = None
    shows_prediction: bool = True
    """False where the problem is too rough a stand-in for its linear figures to be reported."""
    details: Sequence[str] = ()
    """Metrics that only break the objective down, and so do not judge the integration step."""
    levels: Sequence[float] = ()
    """Shares of the trials, such as 0.95, at which to report the objective as well."""

    period: float | None = None
    """Guidance runs at each knot and, if this is given, at least this often between them."""
    calls_until: float | None = None
    """The law is called up to this time, if that is after the last knot."""
    clock: Clock = Clock()
    navigation: Navigation | None = None
    """The white and bias error of each state, (n,), if the problem's also stand in for errors that
    the plant flies in full."""
    navigated: Mapping[str, Sensor] = field(default_factory=dict)
    """Channels that come from navigation, as the states do, and are lost with them."""
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    """Other channels. Each has its own random numbers, so adding one changes no other draw."""
    lost_knots: Sequence[int] = ()
    """Where navigation gives no sample."""
    front_end: FrontEnd | None = None
    """What the table is flown through. Without one, its law reads the first channels."""

    step_multiples: Array | float = 1.0
    """Of the problem's integration step, for each interval, where little happens in some."""
    display: Display = field(default_factory=Display)

    @property
    def channels(self) -> list[str]:
        """The names of what a law is given, in order."""
        return [*model_of(self.problem).samples.units, *self.navigated, *self.sensors]
