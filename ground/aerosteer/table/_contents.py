"""What a table holds, and its conversion to and from bytes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Self

import numpy as np

from aerosteer_flight import Table

from ..common import InputError, PathLike, write_file
from ..container import NO_LIMIT, pack, pack_pairs, unpack, unpack_pairs
from ..numerics import Array, Mask
from ._answers import answers
from ._checks import Shape, check_front_end, check_plan, check_progress, check_shape, flight_shapes
from ._front_end import BankFrontEnd
from ._law import commands
from ._plan import Plan, pack_plan, unpack_plan, without_bounds
from ._progress import ProgressTerms, pack_progress, unpack_progress

_OF_PAPER_ALONE = ("predictor", "envelope", "test_samples", "corridor")


def causal_mask(n: int, m: int, steps: int) -> Mask:
    """The entries of the (N m, N n) gain matrix that a control may use: no later sample."""
    knot_of_sample = np.arange(steps * n) // n
    knot_of_control = np.arange(steps * m) // m
    return knot_of_sample <= knot_of_control[:, None]


class Corridor(NamedTuple):
    """When to reverse the bank."""

    state: int
    """The index of the state that the walls depend on."""
    first_sign: int
    """The sign of the bank at the start, 1 or −1."""
    walls: Array
    """Rows of that state, increasing, and the lowest and highest lateral error allowed there."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GuidanceTable:
    """The law u_k = clip(v_k + Σ K_kl (x_l − x̄_l)), for n states, m controls and N steps.

    With `progress`, it is the progress law instead: the states are its measurements, the controls
    are its outputs, and the knots are values of its progress.
    """

    states: Mapping[str, str]
    """Name and unit of each state, in order."""
    controls: Mapping[str, str]
    """Name and unit of each control, in order."""
    times: Array
    """The knots in seconds, (N + 1,)."""
    nominal_states: Array
    """x̄, the states that deviations are measured from, (N + 1, n)."""
    nominal_controls: Array
    """v, the commands when there is no deviation, (N, m)."""
    gains: Array
    """K, (N m, N n), block lower-triangular: block (k, l) is K_kl."""
    limits: Array
    """Lower and upper control limits, (2, m); infinite where there is none."""
    entry_state: Array
    """The mean initial state that the table was designed for, (n,)."""
    provenance: Mapping[str, str] = field(default_factory=dict)
    """Text on how the table was made. tables/FORMAT.md describes this and the fields below."""
    predictor: Array | None = None
    """The coefficients that predict a lost sample, (N, n, 1 + lags (n + m))."""
    envelope: Array | None = None
    """Bounds on x − x̄, (N, n, 4): least plausible, least and most verified, most plausible."""
    test_samples: Array | None = None
    """The inputs of the known-answer vectors, (flights, N, n). The answers are always worked out
    anew, without the C runtime, so they cannot go stale."""
    corridor: Corridor | None = None
    progress: ProgressTerms | None = None
    """What makes the law the progress law. The file holds its gains in single precision."""
    plan: Plan | None = None
    """The nominal flight in time, which a table of that law needs to be simulated."""
    front_end: BankFrontEnd | None = None
    """What `aerosteer_flight.BankGuidance` needs."""
    test_calls: Array | None = None
    """The inputs of one more known-answer flight: for each call, the time and then navigation's
    nine numbers or, with no front end, the states. The paper's law is called once on each knot."""

    def __bytes__(self) -> bytes:
        return bytes(self.for_flight())

    def for_flight(self) -> Table:
        """The table's bytes, loaded and validated by the flight runtime."""
        n = len(self.states)
        m = len(self.controls)
        steps = len(self.times) - 1
        self._check(n, m, steps)
        causal = causal_mask(n, m, steps)
        if np.any(self.gains[~causal] != 0):
            raise InputError("the table's gains use a sample from after the control's own knot")
        numbers = {
            b"TIME": self.times,
            b"XBAR": self.nominal_states,
            b"VNOM": self.nominal_controls,
            b"GAIN": self.gains[causal],
            b"ULIM": np.clip(self.limits, -NO_LIMIT, NO_LIMIT),
            b"ENTR": self.entry_state,
        }
        if self.predictor is not None:
            numbers[b"pred"] = self.predictor
        if self.envelope is not None:
            numbers[b"envl"] = self.envelope
        if self.test_samples is not None:
            commanded = [commands(self, samples) for samples in self.test_samples]
            numbers[b"vect"] = np.concatenate([self.test_samples, commanded], axis=2)
        if self.corridor is not None:
            numbers[b"latl"] = _corridor_numbers(self.corridor)
        if self.front_end is not None:
            numbers[b"bank"] = self.front_end.numbers()
        sections = {tag: np.asarray(values, "<f8").tobytes() for tag, values in numbers.items()}
        if self.progress is not None:
            del sections[b"GAIN"]
            sections |= pack_progress(self.progress, self.gains)
        if self.plan is not None:
            sections[b"plan"] = pack_plan(self.plan)
        sections[b"NAME"] = pack_pairs(self.states) + pack_pairs(self.controls)
        sections[b"PROV"] = pack_pairs(self.provenance)
        table = Table(pack(n, m, steps, sections))
        if self.test_calls is None:
            return table
        # The answers are those of the numbers as the file has them.
        answered = answers(self.from_flight(table), np.asarray(self.test_calls, dtype=float))
        tag = b"bcal" if self.front_end else b"call"
        sections[tag] = np.hstack([self.test_calls, answered]).astype("<f8").tobytes()
        return Table(pack(n, m, steps, sections))

    def _check(self, n: int, m: int, steps: int) -> None:
        """Refuse parts that are malformed, or that do not go together."""
        for name, shape in _shapes(n, m, steps).items():
            if (value := getattr(self, name)) is not None:
                check_shape(name, value, shape)
        if self.progress is not None:
            check_progress(self.progress, n, m, steps)
            for name in _OF_PAPER_ALONE:
                if getattr(self, name) is not None:
                    raise InputError(f"the table's {name} must be None, as it has progress")
        if self.plan is not None:
            check_plan(self.plan)
        if self.front_end is not None:
            check_front_end(self.front_end, n)
            if self.progress is not None and m > 2:
                raise InputError(f"the table's front_end needs one or two controls, not {m}")
            if self.progress is None and (m != 1 or self.corridor is None):
                raise InputError("the table's front_end needs one control and a corridor")

    def save(self, path: PathLike) -> None:
        """Write the table file, replacing an old one only when the new one is complete."""
        write_file(path, bytes(self))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a table file. Raises `aerosteer_flight.TableError` if it is bad."""
        return cls.from_flight(Table.load(path))

    @classmethod
    def from_flight(cls, table: Table) -> Self:
        """The contents of a table that the flight runtime has loaded."""
        n, m, steps, sections = unpack(bytes(table))

        def numbers(tag: bytes, *shape: int) -> Array:
            return np.frombuffer(sections[tag], "<f8").astype(float).reshape(shape)

        def optional(tag: bytes, *shape: int) -> Array | None:
            return numbers(tag, *shape) if sections.get(tag) else None

        vectors = optional(b"vect", -1, steps, n + m)
        lateral = optional(b"latl", -1)
        front_end = None
        if b"bank" in sections and (lateral is not None or b"ROWS" in sections):
            front_end = BankFrontEnd.from_section(sections[b"bank"])
        inputs, outputs = (n, m) if front_end is None else (9, 1)
        calls = optional(b"bcal" if front_end else b"call", -1, 1 + inputs + outputs)
        if b"ROWS" in sections:
            progress, gains = unpack_progress(sections, n, m, steps)
        else:
            progress = None
            gains = np.zeros((steps * m, steps * n))
            gains[causal_mask(n, m, steps)] = numbers(b"GAIN", -1)
        names = unpack_pairs(sections[b"NAME"])
        states = dict(names[:n])
        controls = dict(names[n:])
        if len(states) != n or len(controls) != m:
            raise InputError("the table gives two states, or two controls, the same name")
        return cls(
            states=states,
            controls=controls,
            times=numbers(b"TIME", -1),
            nominal_states=numbers(b"XBAR", -1, n),
            nominal_controls=numbers(b"VNOM", -1, m),
            gains=gains,
            limits=without_bounds(numbers(b"ULIM", 2, m)),
            entry_state=numbers(b"ENTR", n),
            provenance=dict(unpack_pairs(sections[b"PROV"])),
            predictor=optional(b"pred", steps, n, -1),
            envelope=optional(b"envl", steps, n, 4),
            test_samples=None if vectors is None else vectors[:, :, :n],
            corridor=None if lateral is None else _corridor_from(lateral),
            progress=progress,
            plan=unpack_plan(sections[b"plan"]) if b"plan" in sections else None,
            front_end=front_end,
            test_calls=None if calls is None else calls[:, :-outputs],
        )

    def without_feedback(self) -> Self:
        """The same nominal controls with all gains zero, and no hinge terms."""
        progress = self.progress
        if progress is not None:
            progress = replace(
                progress,
                memory_gains=np.zeros_like(progress.memory_gains),
                hinge_weights=np.zeros_like(progress.hinge_weights),
            )
        return replace(self, gains=np.zeros_like(self.gains), progress=progress)


def planned(table: GuidanceTable) -> GuidanceTable:
    """A table whose knots are times, and whose states and controls are its problem's.

    It is `table` itself for the paper's law, and otherwise its plan, with no feedback.
    """
    if table.progress is None:
        return table
    plan = table.plan
    if plan is None:
        raise InputError("the table has no plan section, so it cannot be simulated")
    steps = len(plan.times) - 1
    gains = np.zeros((steps * len(plan.controls), steps * len(plan.states)))
    return GuidanceTable(**vars(plan), gains=gains, provenance=table.provenance)


def plan_of(table: GuidanceTable) -> Plan:
    """The nominal flight of a table of the paper's law."""
    return Plan(**{part.name: getattr(table, part.name) for part in fields(Plan)})


def _corridor_numbers(corridor: Corridor) -> Array:
    """The numbers of the `latl` section."""
    return np.concatenate([[corridor.state, corridor.first_sign], np.ravel(corridor.walls)])


def _corridor_from(numbers: Array) -> Corridor:
    """The corridor in the numbers of a `latl` section."""
    state, first_sign, *walls = numbers
    return Corridor(int(state), int(first_sign), np.reshape(walls, (-1, 3)))


def _shapes(n: int, m: int, steps: int) -> dict[str, Shape]:
    """The shape that each of a table's arrays must have."""
    return {
        **flight_shapes(n, m, steps),
        "gains": (steps * m, steps * n),
        "predictor": (steps, n, ...),
        "envelope": (steps, n, 4),
        "test_samples": (..., steps, n),
        "test_calls": (..., ...),
    }
