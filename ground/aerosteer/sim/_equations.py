"""A truth's equations, with each field replaced by the trial's own realisation of it."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

from ..common import InputError
from ..fields.internal import Sampler
from ..problem import Function, Goals, Graph, Model, System, model_of, stepped
from ..symbolic import Expr, count_operations, inputs
from ._truth import Plant, Truth


class FlownEquations:
    """Everything that the closed loop evaluates, as expressions of its inputs x and u."""

    def __init__(self, truth: Truth, samplers: Sequence[Sampler]) -> None:
        model = model_of(truth.problem)
        offsets = [0, *accumulate(sampler.size for sampler in samplers)]

        def realisation(i: int, z: list[Expr]) -> Any:
            return samplers[i].value(z, offsets[i])

        self._system, self.goals = _traced(truth.plant, model)
        self._equations = self._system.equations(realisation)
        self.of_problem = model.system.equations(realisation) if truth.plant else self._equations
        """The same realisations, met by the problem's own states."""
        self.x = [*self._equations.x, *self._equations.paths]
        """The flown states, and then the place of each field along the path."""
        self.commands = self._equations.u
        (self.span,) = inputs("u", 1, first=len(self.commands))

        self.rates = [*self._equations.of(self._system.dynamics), *self._equations.path_rates]
        self.operations = count_operations(self.rates)
        """A rough measure of the work in one evaluation of the rates."""
        self.stepped, self.blew_up = stepped(self.rates, self.x, self.span)
        self.seen = self.goals.seen(self._equations)
        self.signals = self.goals.signals(self._equations)
        self.failures = [self._equations.of(graph)[0] for graph in self.goals.failures.values()]
        # Of two events at one instant the later in this list wins, so a failure goes last.
        self.events = sorted(self.goals.events, key=lambda event: event.fails)
        self.margins = [self._equations.of(event.margin)[0] for event in self.events]
        sensors = {**truth.navigated, **truth.sensors}
        self.navigated = self._sampled(truth.plant, model)
        """What the table reads, before the errors of each call."""
        self.channels = [*self.navigated, *self.values({k: s.reads for k, s in sensors.items()})]
        self._truth = truth
        self._plant = truth.plant
        self._model = model
        self.responded = self._responded(truth.plant) if truth.plant else []
        """The state after the controller has acted; empty without a plant."""

    def values(self, functions: Mapping[str, Function]) -> list[Expr]:
        """The one value of each function of the flown (x, u, psi)."""
        graphs = [self._system.trace(repr(name), f, 1) for name, f in functions.items()]
        return [self._equations.of(graph)[0] for graph in graphs]

    def inputs(self, errors: Mapping[int, Expr]) -> list[Expr]:
        """What the law is given in a call, for these errors, by the index of their channel."""
        front_end = self._truth.front_end
        if front_end is None:
            return [
                value + errors[i] if i in errors else value for i, value in enumerate(self.channels)
            ]
        erring = [self._truth.channels[i] for i in errors]
        names = self._system.states, self._system.commands, self._system.psi, erring
        graph = Graph("the front end's inputs", front_end.inputs, names)
        equations = self._equations
        return graph(equations.x, equations.u, equations.psi, errors.values())

    def _sampled(self, plant: Plant | None, model: Model) -> list[Expr]:
        if plant is None:
            return model.samples.of(self._equations)
        if plant.navigated_view is None:
            assert model.samples.are_states, "a plant must say how it gives the measurements"
            return self.seen
        view = self._system.trace("the navigated view", plant.navigated_view, model.samples.count)
        return self._equations.of(view)

    def launched(self, mean: Iterable[Any]) -> list[Expr]:
        """The plant's initial state, from the problem's as the input x, whose mean is `mean`.

        It is empty without a plant.
        """
        if (plant := self._plant) is None:
            return []

        def launch(start: Any, psi: Any, mean_start: Any) -> list[Any]:
            given = plant.launch(start, mean_start, psi)
            return _in_order(plant.states, given, dict.fromkeys(plant.states, 0))

        system = self._model.system
        graph = Graph("the launch", launch, (system.states, system.psi, system.states))
        return graph(self.of_problem.x, self.of_problem.psi, mean)

    def _responded(self, plant: Plant) -> list[Expr]:
        def respond(x: Any, u: Any, psi: Any, cycle: Any) -> list[Any]:
            return _in_order(plant.states, plant.controller.update(x, u, psi, cycle), x)

        names = self._system.states, self._system.commands, self._system.psi
        graph = Graph("the controller", respond, names, numbers=1)
        equations = self._equations
        return [*graph(equations.x, equations.u, equations.psi, [self.span]), *equations.paths]


def _traced(plant: Plant | None, model: Model) -> tuple[System, Goals]:
    """What is flown: the plant, or without one, the problem itself."""
    if plant is None:
        return model.system, model.goals

    def rates(x: Any, u: Any, psi: Any) -> list[Any]:
        return _in_order(plant.states, plant.dynamics(x, u, psi), dict.fromkeys(plant.states, 0))

    states = list(model.problem.states)
    controls = list(model.problem.controls)
    commands = [*controls, *plant.controller.switches]
    system = System(plant.states, commands, {**model.fields, **plant.fields}, rates)
    return system, Goals(plant.aims, system, states, controls, model.steps, plant.view)


def _in_order(states: Sequence[str], given: Mapping[str, Any], otherwise: Any) -> list[Any]:
    """A value for each state: the one `given` under its name, or else the one in `otherwise`."""
    for name in given:
        if name not in states:
            raise InputError(f"it gives {name!r}, which is not a state")
    return [given[name] if name in given else otherwise[name] for name in states]
