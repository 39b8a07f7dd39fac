"""The log of a run, and its replay.

A log is JSON, one object a line: first the table, then each trial's start and each of its steps.
Numbers are hexadecimal floats, so that they keep every bit. The steps of version 1 are STATE
messages, and those of version 2 are NAVIGATION messages.
"""

import base64
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from aerosteer_flight import Flags, Status, Table

from ..common import InputError, PathLike, read_text, write_file
from ._calls import NAVIGATION_NUMBERS, Call, Computer, InProcess, NavigationCall, StateCall
from ._computer import Answer, BankAnswer, FlightComputer
from ._ports import open_port

_STATE_VERSION = 1
_NAVIGATION_VERSION = 2
_MAX_BYTES = 2**30
_PARSE_ERRORS = (ValueError, KeyError, TypeError, OverflowError, RecursionError)


class _Step(NamedTuple):
    """One logged call of guidance: its inputs and its answer."""

    call: Call
    answer: Answer | BankAnswer


class Log:
    """A log that is being written. It is kept in memory until `save`."""

    def __init__(self, table: bytes, uses_front_end: bool) -> None:
        version = _NAVIGATION_VERSION if uses_front_end else _STATE_VERSION
        header = {"aerosteer_log": version, "table": base64.b64encode(table).decode()}
        self._lines = [json.dumps(header)]

    def start(self, trial: int) -> None:
        self._lines.append(json.dumps({"trial": trial}))

    def step(self, call: Call, answer: Answer | BankAnswer) -> None:
        entry: dict[str, Any] = {"t": call.t.hex()}
        if isinstance(call, NavigationCall):
            entry["navigation"] = [value.hex() for value in call.vectors]
        else:
            entry["x"] = [value.hex() for value in call.x]
            entry["lateral_error"] = call.lateral_error.hex()
        entry["status"] = answer.status.name
        if isinstance(answer, BankAnswer):
            entry["flags"] = int(answer.flags)
            entry["bank"] = answer.bank.hex()
        else:
            entry["sign"] = answer.sign
            entry["u"] = [value.hex() for value in answer.u]
        self._lines.append(json.dumps(entry))

    def save(self, path: PathLike) -> None:
        write_file(path, "\n".join([*self._lines, ""]).encode())


def replay(
    path: PathLike,
    *,
    target: str | None = None,
    link: str | None = None,
    baud: int = 115_200,
    timeout: float = 5.0,
) -> tuple[int, list[int]]:
    """Give a log's inputs to the runtime again: in process, or on a target or link.

    Returns the number of steps, and the lines whose answer differs in any bit.
    """
    path = Path(path)
    header, *lines = read_text(path, _MAX_BYTES).split("\n")
    table, uses_front_end = _header_in(header, path)
    try:
        computer: Computer = InProcess(table, uses_front_end)
    except ValueError:
        raise InputError(f"{path}: line 1: the log's table has no front end") from None
    states = len(table.nominal_states[0])
    step_in = _navigation_step_in if uses_front_end else partial(_state_step_in, states=states)
    steps = 0
    different_lines = []
    with ExitStack() as stack:
        if target or link:
            port = stack.enter_context(open_port(target, link, baud))
            computer = FlightComputer(port, timeout, baud if link else None)
            computer.install(bytes(table))
        for line_number, step in _entries(lines, step_in, path):
            if step is None:
                computer.reset()
                continue
            steps += 1
            if step.call.made_on(computer).answer.bits() != step.answer.bits():
                different_lines.append(line_number)
    if not steps:
        raise InputError(f"{path}: the log has no steps")
    return steps, different_lines


def _header_in(header_line: str, path: Path) -> tuple[Table, bool]:
    """The table that a log's first line holds, and whether it was flown through its front end."""
    try:
        header = json.loads(header_line)
        version = header["aerosteer_log"]
        if version not in (_STATE_VERSION, _NAVIGATION_VERSION):
            raise ValueError
        data = base64.b64decode(header["table"])
    except _PARSE_ERRORS:
        versions = f"{_STATE_VERSION} or {_NAVIGATION_VERSION}"
        raise InputError(f"{path}: line 1: not an Aerosteer log of version {versions}") from None
    return Table(data), version == _NAVIGATION_VERSION


def _entries(
    lines: Sequence[str], step_in: Callable[[Any], _Step], path: Path
) -> Iterator[tuple[int, _Step | None]]:
    """The number of each line after the header, with its step, or None where a trial starts."""
    for line_number, line in enumerate(lines, start=2):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            step = None if "trial" in entry else step_in(entry)
        except _PARSE_ERRORS:
            raise InputError(f"{path}: line {line_number}: not a step of a log") from None
        yield line_number, step


def _state_step_in(entry: Any, states: int) -> _Step:
    x = [float.fromhex(value) for value in entry["x"]]
    u = tuple(float.fromhex(value) for value in entry["u"])
    if len(x) != states or entry["sign"] not in (-1, 0, 1):
        raise ValueError
    return _Step(
        StateCall(float.fromhex(entry["t"]), x, float.fromhex(entry["lateral_error"])),
        Answer(Status[entry["status"]], int(entry["sign"]), u),
    )


def _navigation_step_in(entry: Any) -> _Step:
    vectors = [float.fromhex(value) for value in entry["navigation"]]
    flags = entry["flags"]
    if len(vectors) != NAVIGATION_NUMBERS or not isinstance(flags, int) or not 0 <= flags < 2**32:
        raise ValueError
    return _Step(
        NavigationCall(float.fromhex(entry["t"]), vectors),
        BankAnswer(Status[entry["status"]], Flags(flags), float.fromhex(entry["bank"])),
    )
