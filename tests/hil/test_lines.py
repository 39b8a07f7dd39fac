"""Slow serial lines, RFC 2217, and commands that come late."""

import os
import select
import socket
import subprocess
import threading
import time
import tty
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.rfc2217 import PortManager

from aerosteer import InputError, LinkError
from aerosteer.hil import Pacing, _computer, _remote_law, run_hil
from aerosteer.hil._computer import FlightComputer
from aerosteer.hil._targets import build
from aerosteer.scenario import load_scenario
from support import full_table, released, scalar


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build("host", tmp_path_factory.mktemp("host"))


@contextmanager
def bridged(program, open_line, to_computer, to_ground):
    """Runs a computer, and passes what goes each way through a function."""
    done = threading.Event()

    def carry(source, change, sink):
        while not done.is_set():
            if select.select([source], [], [], 0.02)[0]:
                if not (data := os.read(source, 64)):
                    return
                os.write(sink, change(data))

    def serve():
        line = open_line()
        back = threading.Thread(target=carry, args=(process.stdout.fileno(), to_ground, line))
        back.start()
        carry(line, to_computer, process.stdin.fileno())
        back.join()

    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            process.kill()


@pytest.mark.long
@pytest.mark.parametrize("baud", [9600, 19_200])
def test_through_a_throttled_pseudo_terminal(mars, program, baud):
    def slowly(data):
        time.sleep(10 * len(data) / baud)
        return data

    table = released("mars-aerocapture", version=1)
    far, near = os.openpty()
    tty.setraw(near)
    with bridged(program, lambda: far, slowly, slowly):
        run = run_hil(mars, table, 2, link=os.ttyname(near), baud=baud)
    os.close(far)
    os.close(near)
    assert (run.steps, run.mismatches) == (28, 0)
    np.testing.assert_equal(run.results.values, mars.simulate(table, 2).values)


class Clock:
    """Stands in for the `time` module."""

    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.mark.parametrize("baud", [300, 9600, 19_200, 115_200])
def test_nothing_is_sent_again_while_it_is_still_on_the_line(monkeypatch, baud):
    clock, writes = Clock(), []
    monkeypatch.setattr(_computer, "time", clock)
    silent = SimpleNamespace(
        write=lambda data: writes.append((clock.now, len(data))),
        read=lambda timeout: clock.sleep(timeout + 1e-9) or b"",
    )
    with pytest.raises(LinkError, match="did not answer UPLOAD"):
        FlightComputer(silent, 5, baud).upload(bytes(full_table()))
    (first, size), (second, _), *_ = writes
    assert 10 * size / baud < second - first < 12 * size / baud + 0.3


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_over_rfc_2217_on_loopback(mars, program):
    settings = serial.serial_for_url("loop://")  # stands for the server's own serial port
    accepted = SimpleNamespace()

    def accept():
        accepted.connection = server.accept()[0]
        accepted.manager = PortManager(settings, SimpleNamespace(write=accepted.connection.sendall))
        return accepted.connection.fileno()

    def to_computer(data):
        return b"".join(accepted.manager.filter(data))

    def to_ground(data):
        return b"".join(accepted.manager.escape(data))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        link = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        with bridged(program, accept, to_computer, to_ground):
            run = run_hil(mars, released("mars-aerocapture", version=1), 1, link=link, baud=57_600)
    accepted.connection.close()
    assert (run.steps, run.mismatches, settings.baudrate) == (14, 0, 57_600)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_a_server_that_does_not_speak_rfc_2217(mars):
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = f"rfc2217://127.0.0.1:{server.getsockname()[1]}?timeout=0.1"
        with pytest.raises(InputError, match=r"cannot open the link.*support RFC2217"):
            run_hil(mars, released("mars-aerocapture", version=1), 1, link=link)


def delay_replies(monkeypatch, method, delay_at):
    """Puts a paced run on a clock that moves only while it sleeps, or waits for a reply."""
    clock, step = Clock(), getattr(FlightComputer, method)

    def slow_step(computer, t, *inputs):
        clock.sleep(delay_at(t))
        return step(computer, t, *inputs)

    monkeypatch.setattr(_remote_law, "time", clock)
    monkeypatch.setattr(FlightComputer, method, slow_step)


@pytest.mark.long
def test_a_late_command_reaches_the_vehicle_late(monkeypatch):
    """dx/dt = u, and u is planned to be 0, 1, −1 and 0.5 for two seconds each."""
    knots = [0.0, 2, 4, 6, 8]
    problem, table = scalar(lambda x, u, psi: [u["u"]], knots=knots, max_step=0.25)
    table = replace(
        table,
        times=np.array(knots),
        nominal_states=np.ones((5, 1)),
        nominal_controls=np.array([[0.0], [1], [-1], [0.5]]),
        gains=np.zeros((4, 4)),
    )
    delays = {}
    delay_replies(monkeypatch, "step", lambda t: delays.pop(t, 0))
    for late, missed, change in [
        ({2: 0.04}, 0, 1),  # within the deadline
        ({2: 0.25}, 1, 1.5 - 2 + 1),  # half a second of flight
        ({4: 1.5}, 2, 5 + 0.5),  # and the next command waits behind it
        ({6: 9}, 1, 2 - 4),  # after the flight
    ]:
        delays.update(late)
        run = run_hil(problem, table, 2, pacing=Pacing(speed=2, deadline=0.05))
        assert run.missed_deadlines == missed
        assert run.results.values["x"] == pytest.approx([1 + change, 2])


@pytest.mark.long
def test_late_commands_through_a_controller(monkeypatch):
    name = "mars-entry-realistic"
    scenario, table = load_scenario(name), released(name)
    delay = SimpleNamespace(seconds=0.0)
    delay_replies(monkeypatch, "bank_step", lambda t: delay.seconds)
    on_time = run_hil(scenario, table, 1, pacing=Pacing())
    np.testing.assert_equal(on_time.results.values, scenario.simulate(table, 1).values)
    delay.seconds = 3.0
    late = run_hil(scenario, table, 1, pacing=Pacing())
    metric = next(iter(late.results.values))
    assert (late.missed_deadlines, late.mismatches) == (late.steps, 0)
    assert not late.results.values[metric] <= on_time.results.values[metric]
