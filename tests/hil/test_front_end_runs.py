"""The progress law and the front end over the link, and on the first release's computer."""

import json
import os
import subprocess
import sys
import tty
from dataclasses import replace

import numpy as np
import pytest

from aerosteer import InputError, LinkError, container
from aerosteer.hil import Faults, Pacing, _ports, replay, run_hil
from aerosteer.hil._calls import InProcess, NavigationCall, StateCall
from aerosteer.hil._computer import FlightComputer
from aerosteer.hil._targets import FLAGS, TARGETS
from aerosteer.scenario import load_scenario
from aerosteer.sim import simulate
from aerosteer.table.internal import plan_of
from aerosteer_flight import TableError
from progress_tables import bank_table, paper_bank_table, progress_table
from support import EACH_TARGET, ROOT, full_table, needs, released, scalar

FIRST_RELEASE = "8a3dd2b"
RELEASED = ["mars-aerocapture-realistic", "mars-entry-realistic", "mars-sample-return"]
HARMLESS = Faults(drop=0.02, damage=0.02, repeat=0.02, late=0.02, reset=1)


def calls_between_known_answers(table):
    """A quick stand-in for a flight, with every ninth sample lost."""
    known = table.test_calls
    times = np.linspace(known[0, 0], known[-1, 0], 60)
    vectors = np.column_stack([np.interp(times, known[:, 0], each) for each in known.T[1:]])
    vectors[4::9] = np.nan
    return [NavigationCall(t, each) for t, each in zip(times, vectors, strict=True)]


@pytest.mark.parametrize("target", EACH_TARGET)
def test_each_target_gives_the_same_bits_with_the_released_tables(target):
    needs(*TARGETS[target].missing)
    with _ports.open_port(target, None, 0) as port:
        computer = FlightComputer(port, 30)
        for table in map(released, RELEASED):
            computer.install(bytes(table))
            reference = InProcess(table.for_flight(), uses_front_end=True)
            calls = calls_between_known_answers(table)
            answers = [call.made_on(computer).answer for call in calls]
            expected = [call.made_on(reference).answer for call in calls]
            assert [each.bits() for each in answers] == [each.bits() for each in expected]
            assert len({each.bank for each in answers}) > 10
    assert target != "cortex-m7" or computer.worst_instructions <= 6000


@pytest.mark.long
@pytest.mark.parametrize("name", [*RELEASED, "mars-entry"])
@pytest.mark.parametrize("target", EACH_TARGET)
def test_each_target_flies_the_simulators_flight(name, target):
    needs(*TARGETS[target].missing)
    scenario = load_scenario(name)
    table = released(name)
    run = run_hil(scenario, table, [3], target=target, faults=HARMLESS, history=True)
    assert (run.mismatches, run.outside_limits, run.injected["reset"]) == (0, 0, 1)
    (flown,) = run.trajectories
    np.testing.assert_equal(flown.quantities, scenario.trajectories(table, [3]).quantities)
    if target == "cortex-m7" and table.progress:  # a call of the paper's law grows with its knots
        assert run.worst_step_instructions <= 6000


def test_a_flight_through_the_front_end_is_logged_and_replays(tmp_path):
    name = "mars-entry-realistic"
    log = tmp_path / "run.log"
    faults = replace(HARMLESS, outage=0.05)
    run = run_hil(load_scenario(name), released(name), 1, faults=faults, log=log)
    assert (run.mismatches, run.outside_limits, run.injected["reset"]) == (0, 0, 1)
    assert run.statuses["BAD_SAMPLE"] == run.injected["outage"] > 0
    assert replay(log) == (run.steps, [])

    lines = log.read_text().splitlines()
    entry = json.loads(lines[9])
    other_bank = np.nextafter(float.fromhex(entry["bank"]), 99).hex()
    for change in ({"bank": other_bank}, {"flags": entry["flags"] ^ 2}):
        log.write_text("\n".join([*lines[:9], json.dumps(entry | change), *lines[10:]]))
        assert replay(log) == (run.steps, [10])
    for change in ({"flags": -1}, {"navigation": []}):
        log.write_text("\n".join([*lines[:9], json.dumps(entry | change)]))
        with pytest.raises(InputError, match="line 10: not a step"):
            replay(log)


def test_a_problems_progress_table_flies_by_its_plans_times():
    problem, timed = scalar(lambda x, u, psi: [u["u"]], knots=[0, 2, 4], initial_covariance=0.01)
    timed = replace(timed, nominal_states=np.ones((3, 1)), nominal_controls=np.zeros((2, 1)))
    table = progress_table(n=1, m=1, limit=1.0, clock_weight=1000.0)
    table = replace(
        table,
        states=timed.states,
        controls=timed.controls,
        times=1000 * table.times,  # a fault at one of these times would never come
        plan=plan_of(timed),
    )
    run = run_hil(problem, table, 3, faults=Faults(reset=1), pacing=Pacing(1000, 60))
    assert run.injected == {"reset": 3}
    assert (run.steps, run.mismatches, run.missed_deadlines) == (24, 0, 0)
    np.testing.assert_equal(run.results.values, simulate(problem, table, 3, seed=0).values)


@pytest.mark.parametrize("table", [progress_table(limit=1.0, memories=2), full_table()])
def test_a_flip_in_any_byte_of_the_table_gives_the_right_commands(table):
    data = bytes(table)
    random = np.random.default_rng(0)
    times = table.times[0] + np.arange(0, 6, 0.75)  # too close for the recheck to find much
    calls = [StateCall(t, table.nominal_states[0] + random.normal(size=3), 9) for t in times]
    intact = InProcess(table.for_flight(), uses_front_end=False)
    expected = [call.made_on(intact) for call in calls]
    places = range(0, len(data), 7)
    with _ports.open_port("host", None, 0) as port:
        computer = FlightComputer(port, 5)
        computer.install(data)
        for place in places:
            flip_before = random.integers(1, len(calls))
            for k, (call, right) in enumerate(zip(calls, expected, strict=True)):
                if k == flip_before:
                    computer.flip_bit(8 * place + int(random.integers(8)))
                reply = call.made_on(computer)
                assert (reply.answer.bits(), reply.flags) == (right.answer.bits(), right.flags)
            computer.reset()
        assert computer.hello().repairs == len(places)


def unpack_first_release(folder, part):
    needs("git", "tar")
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", FIRST_RELEASE, part], capture_output=True
    )
    if archive.returncode:
        pytest.skip("the first release is not in this checkout's history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)


@pytest.mark.long
def test_the_first_releases_ground_program_and_board(tmp_path):
    """It replays its log twice on one computer, so the second upload comes in a flight."""
    unpack_first_release(tmp_path, "ground")
    unpack_first_release(tmp_path, "flight/ports")
    flight, program = ROOT / "flight", tmp_path / "computer"
    sources = [*flight.glob("src/*.c"), *flight.glob("link/*.c"), "flight/ports/host/main.c"]
    command = ["cc", *FLAGS.split(), f"-I{flight}/include", *sources, "-o", program]
    subprocess.run(command, cwd=tmp_path, check=True)
    # Its simulator, which a replay does without, needs its own build of the binding.
    (tmp_path / "ground/aerosteer/hil/__init__.py").write_text("from ._log import replay")
    script = (
        "import sys, aerosteer.hil as hil\n"
        "assert hil.__file__.startswith(sys.argv[1])\n"
        "for _ in range(2): print(hil.replay(sys.argv[2], link=sys.argv[3]))"
    )
    far, near = os.openpty()
    tty.setraw(near)
    ground = tmp_path / "ground"
    arguments = ground, ROOT / "tests" / "version1" / "hil.jsonl", os.ttyname(near)
    with subprocess.Popen(program, stdin=far, stdout=far) as computer:
        command = [sys.executable, "-c", script, *arguments]
        done = subprocess.run(command, env=os.environ | {"PYTHONPATH": ground}, capture_output=True)
        computer.kill()
    os.close(far)
    os.close(near)
    assert done.stdout == b"(28, [])\n" * 2, done.stderr.decode()


def test_the_first_releases_computer(tmp_path, monkeypatch):
    unpack_first_release(tmp_path, "flight")
    old = tmp_path / "flight"
    sources = [*old.glob("src/*.c"), *old.glob("link/*.c"), old / "ports/host/main.c"]
    program = tmp_path / "computer"
    command = ["cc", "-ffp-contract=off", f"-I{old}/include", *sources, "-o", program]
    subprocess.run(command, check=True)
    monkeypatch.setattr(_ports, "build", lambda *_: [program])

    table = paper_bank_table()
    assert {b"bank", b"bcal"} <= container.unpack(bytes(table)).sections.keys()
    today = InProcess(table.for_flight(), uses_front_end=False)
    with _ports.open_port("host", None, 0) as port:
        computer = FlightComputer(port, 5)
        for newer in (progress_table(), bank_table()):
            with pytest.raises(TableError, match="UNKNOWN_SECTION"):
                computer.install(bytes(newer))
        computer.install(bytes(table))
        for t, x in zip(table.times, table.nominal_states + 50, strict=True):
            call = StateCall(t, x, lateral_error=np.sin(t))
            assert call.made_on(computer).answer == call.made_on(today).answer
        with pytest.raises(LinkError, match=r"refused the NAVIGATION message.*first release"):
            computer.bank_step(0, np.ones(9))
