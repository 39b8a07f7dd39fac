import json
import os
import socket
import subprocess
import sys
import threading
import time
import tty
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from aerosteer import InputError, LinkError
from aerosteer.hil import Faults, Pacing, _ports, run_hil
from aerosteer.hil._targets import TARGETS, build
from aerosteer.scenario import load_scenario
from support import EACH_TARGET, needs, released

EVERYTHING = Faults(drop=0.05, damage=0.05, repeat=0.05, late=0.05, bitflip=1, reset=1)


def children(pid=None):
    pid = pid or os.getpid()
    return [
        c
        for task in Path(f"/proc/{pid}/task").iterdir()
        for c in (task / "children").read_text().split()
    ]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build("host", tmp_path_factory.mktemp("host"))


@contextmanager
def attached(program, descriptor):
    with subprocess.Popen(program, stdin=descriptor, stdout=descriptor) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.mark.parametrize("target", EACH_TARGET)
def test_each_target_flies_the_same_bits_through_every_fault(mars, convex_table, target):
    needs(*TARGETS[target].missing)
    run = run_hil(mars, convex_table, 4, target=target, faults=EVERYTHING)
    assert (run.steps, run.mismatches, run.outside_limits) == (56, 0, 0)
    assert run.injected.keys() == {"drop", "damage", "repeat", "late", "bitflip", "reset"}
    np.testing.assert_equal(run.results.values, mars.simulate(convex_table, 4).values)
    assert (run.worst_step_instructions is not None) == target.startswith("cortex")


@pytest.mark.parametrize("target", EACH_TARGET)
def test_each_target_reverses_the_bank_as_in_process(target):
    needs(*TARGETS[target].missing)
    scenario, table = load_scenario("mars-entry"), released("mars-entry")
    run = run_hil(scenario, table, [9], target=target, faults=Faults(reset=1), history=True)
    (flown,), expected = run.trajectories, scenario.trajectories(table, [9])
    assert run.mismatches == 0
    assert flown.values["reversals"] >= 2
    np.testing.assert_equal(flown.quantities, expected.quantities)


@pytest.mark.long
@pytest.mark.parametrize(("name", "version"), [("mars-entry", 1), ("mars-entry-realistic", None)])
def test_no_flipped_bit_gives_a_wrong_command(name, version):
    run = run_hil(load_scenario(name), released(name, version), 200, faults=Faults(bitflip=1))
    assert (run.mismatches, run.outside_limits) == (0, 0)
    assert run.injected["bitflip"] > 150  # a few flights end before their fault is due
    print(run.steps, run.injected)


def test_outages_are_flown_on_predictions(mars, convex_table):
    run = run_hil(mars, convex_table, [700, 3], faults=Faults(outage=0.3))
    assert run.statuses["BAD_SAMPLE"] == run.injected["outage"] > 0
    assert (run.mismatches, run.results.failed) == (0, 0)


def test_a_computer_that_rounds_differently_is_caught(mars, convex_table, monkeypatch):
    needs(*TARGETS["powerpc"].missing)
    monkeypatch.setattr("aerosteer.hil._targets.FLAGS", "-O2 -ffp-contract=fast")
    with pytest.raises(ValueError, match="WRONG_ANSWER"):
        run_hil(mars, convex_table, 1, target="powerpc")
    unchecked = type(convex_table)(**vars(convex_table) | {"test_samples": None})
    run = run_hil(mars, unchecked, 2, target="powerpc")
    assert run.mismatches > 0
    assert not run.passed


def test_over_a_pseudo_terminal(mars, convex_table, program):
    far, near = os.openpty()
    tty.setraw(near)
    with attached(program, far):
        run = run_hil(mars, convex_table, 2, link=os.ttyname(near))
    os.close(far)
    os.close(near)
    assert (run.steps, run.mismatches) == (28, 0)


def test_over_tcp_on_loopback(mars, convex_table, program):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def bridge():
            with server.accept()[0] as connection:
                subprocess.run(program, stdin=connection, stdout=connection, timeout=60)

        server.settimeout(60)
        thread = threading.Thread(target=bridge)
        thread.start()
        run = run_hil(mars, convex_table, 2, link=f"socket://127.0.0.1:{server.getsockname()[1]}")
        thread.join()
    assert (run.steps, run.mismatches) == (28, 0)


def test_a_line_that_only_echoes_is_no_computer(mars, convex_table):
    with pytest.raises(LinkError, match="did not answer HELLO"):
        run_hil(mars, convex_table, 1, link="loop://", timeout=0.3)


@pytest.mark.parametrize(
    ("script", "message"),
    [("echo oops >&2; exit 3", "died.*oops"), ("exec sleep 99", "did not answer")],
)
def test_a_dead_or_silent_computer_ends_the_run(mars, convex_table, monkeypatch, script, message):
    monkeypatch.setattr(_ports, "build", lambda *_: ["sh", "-c", script])
    of_other_tests = children() if sys.platform == "linux" else []
    with pytest.raises(LinkError, match=message):
        run_hil(mars, convex_table, 1, timeout=1)
    assert sys.platform != "linux" or set(children()) <= set(of_other_tests)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's parent-death signal")
def test_the_child_dies_with_a_killed_run():
    script = (
        "import time; from aerosteer.hil import _ports; _ports.build = lambda *_: ['sleep', '99']\n"
        "with _ports.open_port('host', None, 0): print(flush=True); time.sleep(99)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        (child,) = children(run.pid)
        run.kill()
    for _ in range(200):
        try:
            if Path(f"/proc/{child}/stat").read_text().split()[2] == "Z":
                return
        except OSError:
            return
        time.sleep(0.05)
    pytest.fail("the child is still running")


def test_pacing_counts_missed_deadlines(mars, convex_table):
    for deadline, missed in ((60, 0), (1e-9, 14)):
        run = run_hil(mars, convex_table, 1, pacing=Pacing(2000, deadline))
        assert (run.missed_deadlines, run.passed) == (missed, not missed)


def test_a_missing_toolchain_names_its_packages(mars, convex_table, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="apt-get install gcc-arm-none-eabi qemu-system-arm"):
        run_hil(mars, convex_table, 1, target="cortex-m7")


def test_a_log_replays_bit_for_bit(cli, convex_table):
    convex_table.save("t.agt")
    hil = "hil", "mars-aerocapture", "t.agt", "-n", 2
    data = json.loads(cli(*hil, "--fault", "outage=0.2", "--log", "run.log", "--json")[1])
    assert (data["trials"], data["mismatches"], data["worst_step_instructions"]) == (2, 0, None)
    assert cli("replay", "run.log")[:2] == (0, "All 28 commands are the same, bit for bit.\n")
    lines = Path("run.log").read_text().splitlines()
    entry = json.loads(lines[9])
    lines[9] = json.dumps(entry | {"u": [np.nextafter(float.fromhex(entry["u"][0]), 9).hex()]})
    Path("run.log").write_text("\n".join(lines))
    assert cli("replay", "run.log", "--target", "host")[:2] == (
        1,
        "1 of 28 commands differ; the first is on line 10.\n",
    )
    Path("run.log").write_text("\n".join(lines)[:-9])
    assert "line 31: not a step" in cli("replay", "run.log")[2]
    assert "the nearest is drop" in cli(*hil, "--fault", "dorp")[2]
