"""The closed loop. A block of trials advances in step, so the compiled equations run vectorised.

Each guidance cycle reads the sensors, calls the law, and lets the controller act. Integration steps
then carry the state to the next cycle. Nothing here knows what the states or commands mean.
"""

import numpy as np

from ..numerics import Array, Integers, compiled
from ..problem import AT_END
from ..symbolic import call, copy_lanes, evaluate
from ._events import spoil_blown_up, step_to_events
from ._laws import Law
from ._records import FLYING, SPAN, Draws, Loop, Record


@compiled
def fly(loop: Loop, law: Law, draws: Draws, record: Record) -> None:
    """Fly every lane from its start to its end, and fill in `record`."""
    x = record.x
    u = record.u
    states, lanes = x.shape
    times = loop.schedule.times
    moved = np.zeros((states + 1, lanes))  # the last row says whether the step blew up
    margins = np.empty((len(loop.armed_from), lanes))
    last_step = np.zeros(lanes)  # for a stopped lane, the length of the step that held its event
    flying = _start(law, times[-1], record)

    for s in range(len(times)):
        knot = loop.schedule.knot_at[s]
        cycle = loop.schedule.cycle_at[s]
        if knot > 0 and len(draws.jumps):
            _jump(draws.jumps[knot - 1], record.event, x)
        if knot >= 0:
            copy_lanes(x, record.states[knot])
        if 0 <= cycle < len(draws.errors) and (flying or knot >= 0):
            _guide(loop, law, draws, record, s)
        acting = loop.schedule.acts_on[s]
        if 0 <= acting < len(record.issued) and flying:
            _move(record.issued[acting], record.event, u[:SPAN])
        if len(record.history):
            copy_lanes(x, record.history[s])
            copy_lanes(u, record.u_history[s])
        if flying == 0 or s + 1 == len(times):
            continue

        if acting >= 0 and loop.respond:
            u[SPAN].fill(loop.schedule.cycle_length[s])
            evaluate(loop.respond, x, u, x, draws.fields, moved)
            _move(moved, record.event, x)
        u[SPAN].fill(times[s + 1] - times[s])
        evaluate(loop.step, x, u, x, draws.fields, moved)
        if len(margins):
            evaluate(loop.events, moved, u, x, draws.fields, margins)
            flying -= _stop(margins, loop.armed_from, times[s], times[s + 1], last_step, record)
        _move(moved, record.event, x)

    if flying:
        spoil_blown_up(moved[states], record.event == FLYING, x)
    if flying < len(law.contexts):
        _land_on_events(loop, draws.fields, last_step, record)
    _record_signals(loop, draws.fields, record)


@compiled
def _start(law: Law, time_limit: float, record: Record) -> int:
    """Reset the law, and give the number of lanes that fly. Padding counts as stopped."""
    flying = len(law.contexts)
    for lane in range(len(record.event)):
        record.event[lane] = FLYING if lane < flying else 0
        record.end_time[lane] = time_limit
    for lane in range(flying):
        call(law.reset, (law.contexts[lane],))
    return flying


@compiled
def _jump(noise: Array, event: Integers, x: Array) -> None:
    for i in range(len(noise)):
        for lane in range(len(event)):
            if event[lane] == FLYING:
                x[i, lane] += noise[i, lane]


@compiled
def _move(moved: Array, event: Integers, x: Array) -> None:
    """x = moved, in the lanes that still fly."""
    for i in range(len(x)):
        new = moved[i]
        old = x[i]
        for lane in range(len(event)):
            old[lane] = new[lane] if event[lane] == FLYING else old[lane]


@compiled
def _stop(
    margins: Array, armed_from: Array, start: float, end: float, last_step: Array, record: Record
) -> int:
    """Stop each lane that meets an event in the step from `start` to `end`, and count them.

    Such a lane waits at the start of the step, until all can look for their events together.
    """
    stopped = 0
    for event in range(len(margins)):
        if end < armed_from[event]:
            continue
        margin = margins[event]
        for lane in range(len(margin)):
            if not margin[lane] > 0 and record.event[lane] == FLYING:
                record.event[lane] = event
                record.end_time[lane] = start
                last_step[lane] = end - start
                stopped += 1
    return stopped


@compiled
def _guide(loop: Loop, law: Law, draws: Draws, record: Record, s: int) -> None:
    """Read the sensors, and call the law in each lane that flies."""
    u = record.u
    sensed = record.sensed
    cycle = loop.schedule.cycle_at[s]
    time = loop.schedule.times[s]
    lanes = u.shape[1]
    errors = draws.errors[cycle]
    evaluate(loop.sense, record.x, u, errors, draws.fields, sensed)
    for i in range(0 if loop.senses_errors else len(errors)):
        for lane in range(lanes):
            sensed[i, lane] += errors[i, lane]

    issued = record.issued[cycle]
    channels = np.empty(len(sensed))
    commands = np.zeros(len(issued))
    for lane in range(lanes):
        if record.event[lane] != FLYING:
            for i in range(len(commands)):
                issued[i, lane] = u[i, lane]
            continue
        for i in range(len(channels)):
            channels[i] = sensed[i, lane]
        stamp = time + draws.clock[cycle, lane] if len(draws.clock) else time
        call(law.update, (law.contexts[lane], stamp, channels.ctypes.data, commands.ctypes.data))
        for i in range(len(commands)):
            issued[i, lane] = commands[i]

    if len(draws.held_switches):
        _move(draws.held_switches[cycle], record.event, issued[record.commands.shape[1] :])
    knot = loop.schedule.knot_at[s]
    if 0 <= knot < len(record.samples):  # the last knot takes no sample
        _record_knot(law, record, knot, issued)


@compiled
def _record_knot(law: Law, record: Record, knot: int, issued: Array) -> None:
    states = record.samples.shape[1]
    controls = record.commands.shape[1]
    copy_lanes(record.sensed[:states], record.samples[knot])
    copy_lanes(issued[:controls], record.commands[knot])
    copy_lanes(issued, record.demands[knot])
    for lane in range(len(law.contexts)):
        if record.event[lane] == FLYING:
            for i in range(controls):
                record.demands[knot, i, lane] = law.memory[lane, law.demand_offset + i]


@compiled
def _land_on_events(loop: Loop, fields: Array, last_step: Array, record: Record) -> None:
    """Take each stopped lane's last, partial step, and hold its final state from there on."""
    x = record.x
    states, lanes = x.shape
    times = loop.schedule.times
    has_stopped = last_step > 0
    end = step_to_events(loop, fields, last_step, record)
    for lane in range(lanes):
        if not has_stopped[lane]:
            continue
        for s in range(np.searchsorted(times, record.end_time[lane]) + 1, len(times)):
            knot = loop.schedule.knot_at[s]
            if knot >= 0:
                for i in range(states):
                    record.states[knot, i, lane] = end[i, lane]
            if len(record.history):
                for i in range(states):
                    record.history[s, i, lane] = end[i, lane]
        record.end_time[lane] += last_step[lane]
        for i in range(states):
            x[i, lane] = end[i, lane]


@compiled
def _record_signals(loop: Loop, fields: Array, record: Record) -> None:
    x = record.x
    last_knot = len(record.demands)
    for knot in range(last_knot):
        state = record.states[knot]
        evaluate(loop.signals, state, record.demands[knot], x, fields, record.signals[knot])
    evaluate(loop.signals, record.states[last_knot], record.u, x, fields, record.signals[last_knot])
    evaluate(loop.signals, x, record.u, x, fields, record.signals[AT_END])
