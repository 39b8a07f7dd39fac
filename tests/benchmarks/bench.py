"""`make bench`: each section runs in a process of its own, so its peak memory is its own.

`make bench PARTS="cortex_m7 released_tables"` runs only those sections, as does naming them on this
program's command line. Times are the best of a few repeats.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from aerosteer.atmosphere import read_atmosphere
from aerosteer.hil import Faults, run_hil
from aerosteer.hil._targets import FLAGS, TARGETS
from aerosteer.scenario import load_scenario
from aerosteer_flight import Guidance
from support import released, write_ensemble

HERE = Path(__file__).parent
FLIGHT = HERE.parents[1] / "flight"
SECTIONS = {}
DESIGN_SECONDS = {
    "mars-aerocapture-realistic": 300,
    "mars-entry-realistic": 300,
    "mars-sample-return": 900,
}


def section(function):
    SECTIONS[function.__name__] = function
    return function


def show(what, value, unit, most=None, least=None):
    target = f"≤ {most:,g}" if most is not None else f"≥ {least:,g}" if least else ""
    missed = (most is not None and value > most) or (least and value < least)
    number = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"{what:<58}{number:>10} {unit:<9}{target:<11}{'MISSED' if missed else ''}", flush=True)


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def convex_table(settings=None):
    return load_scenario("mars-aerocapture", settings).design(refine=False).table


@section
def planar():
    table, scenario = released("mars-aerocapture"), load_scenario("mars-aerocapture")
    convex_table()
    show("convex design of mars-aerocapture", seconds(convex_table), "s", most=2)
    flown = scenario.simulate(table).values["delta_v_m_s"]
    rate = 200_000 / seconds(lambda: scenario.simulate(table, 200_000))
    show("planar closed-loop trials", rate, "/s", least=60_000)
    tight = load_scenario("mars-aerocapture", {"simulation.step_s": 0.05}).simulate(table)
    error = np.abs(flown - tight.values["delta_v_m_s"]).max()
    show("  worst Δv error in 5,000, against a step of 0.05 s", error, "m/s", most=0.05)
    show("  peak memory", peak_megabytes(), "MB", most=600)


@section
def campaign():
    table, scenario = released("mars-aerocapture"), load_scenario("mars-aerocapture")
    scenario.simulate(table)
    short = seconds(lambda: scenario.simulate(table, 100_000))
    long = seconds(lambda: scenario.simulate(table, 1_000_000), 1)
    show("1,000,000 planar trials", long, "s")
    show("  over the time of 100,000", long / short, "times")
    show("  peak memory", peak_megabytes(), "MB", most=1000)


@section
def full_model():
    for name in ("mars-aerocapture-3dof", "mars-entry"):
        table, scenario = released(name), load_scenario(name)
        metric, flown = next(iter(scenario.simulate(table, 2048).values.items()))
        rate = 40_000 / seconds(lambda s=scenario, t=table: s.simulate(t, 40_000), 2)
        show(f"closed-loop trials of {name}", rate, "/s", least=10_000)
        tight = scenario.with_settings({"simulation.step_s": 0.05}).simulate(table, 2048)
        errors = np.abs(flown - tight.values[metric])
        show(f"  p99 error in {metric}, against a step of 0.05 s", np.quantile(errors, 0.99), "")
        show("  worst error in 2,048", errors.max(), "")


def flight_seconds_a_second(scenario, table):
    duration = scenario.trajectories(table, range(256)).times[:, -1].mean()
    return duration * 20_480 / seconds(lambda: scenario.simulate(table, 20_480), 2)


@section
def realistic():
    tables = {
        "mars-aerocapture-3dof": released("mars-aerocapture-3dof"),
        "mars-aerocapture-realistic": released("mars-aerocapture-3dof"),
        "mars-entry-realistic": released("mars-entry"),
        "mars-sample-return": load_scenario("mars-sample-return").design(refine=False).table,
    }
    rates = {name: flight_seconds_a_second(load_scenario(name), t) for name, t in tables.items()}
    usual = rates.pop("mars-aerocapture-3dof")
    show("flight simulated in mars-aerocapture-3dof", usual, "s/s")
    for name, rate in rates.items():
        show(f"  in {name}, over that", rate / usual, "times", least=0.5)


@section
def realistic_campaign():
    table, scenario = released("mars-entry"), load_scenario("mars-entry-realistic")
    elapsed = seconds(lambda: scenario.simulate(table, 1_000_000), 1)
    show("1,000,000 trials of mars-entry-realistic", elapsed, "s")
    show("  peak memory", peak_megabytes(), "MB", most=1000)


def full_design(name):
    load_scenario(name, {"refinement.rounds": 1, "refinement.trials": 512}).design()
    show(f"whole design of {name}", seconds(load_scenario(name).design, 1), "s", most=180)
    show("  peak memory", peak_megabytes(), "MB", most=2000)


SECTIONS["design-3dof"] = lambda: full_design("mars-aerocapture-3dof")
SECTIONS["design-entry"] = lambda: full_design("mars-entry")


def trained_design(name):
    """With no warm-up, so the time includes whatever must be compiled."""
    elapsed = seconds(load_scenario(name).design, 1)
    show(f"whole design of {name}", elapsed, "s", most=DESIGN_SECONDS[name])
    show("  peak memory", peak_megabytes(), "MB", most=3000)


for scenario_name in DESIGN_SECONDS:
    section_name = scenario_name.replace("mars", "design")
    SECTIONS[section_name] = partial(trained_design, scenario_name)


@section
def main_job():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "aerosteer", "run", "mars-aerocapture", "-o", folder]
        options = {
            "check": True,
            "capture_output": True,
            "env": os.environ | {"NUMBA_CACHE_DIR": folder},
        }
        for state, most in (("the first time", 90), ("warm", 30)):
            elapsed = seconds(lambda: subprocess.run(command, **options), 1)
            show(f"aerosteer run mars-aerocapture, {state}", elapsed, "s", most=most)


@section
def ratios():
    from rivals import against_amat, against_literal_program, against_solve_ivp

    for rival in (against_solve_ivp, against_amat, against_literal_program):
        rival(show, seconds)


@section
def runtime():
    table = convex_table()
    with tempfile.TemporaryDirectory() as folder:
        program, file = Path(folder, "step"), Path(folder, "t.agt")
        flags = FLAGS.split()
        sources = [HERE / "step.c", *FLIGHT.glob("src/*.c")]
        subprocess.run(["cc", *flags, f"-I{FLIGHT}/include", *sources, "-o", program], check=True)
        steps = [float(subprocess.check_output(program, input=bytes(table))) for _ in range(3)]
        show("longest step in C", min(steps), "ns", most=100)

        guidance = Guidance(table.for_flight())
        samples = list(zip(table.times[:-1].tolist(), table.nominal_states, strict=False))

        def flights():
            for _ in range(10_000):
                guidance.reset()
                for t, x in samples:
                    guidance.update(t, x)

        show("Guidance.update at a knot", seconds(flights) * 100 / len(samples), "µs", most=3)
        table.save(file)
        for arguments in (["--help"], ["inspect", file]):
            command = [sys.executable, "-m", "aerosteer", *arguments]
            elapsed = seconds(lambda command=command: subprocess.check_output(command))
            show(f"aerosteer {arguments[0]}", elapsed, "s", most=0.5)


@section
def refinement():
    load_scenario("mars-aerocapture", {"refinement.rounds": 1}).design()
    elapsed = seconds(lambda: load_scenario("mars-aerocapture").design(), 1)
    show("whole design of mars-aerocapture", elapsed, "s", most=20)
    show("  peak memory", peak_megabytes(), "MB", most=1000)


@section
def reading():
    with tempfile.TemporaryDirectory() as parent:
        folder = write_ensemble(Path(parent, "air"), 5000)
        show("reading 5,000 profile files", seconds(lambda: read_atmosphere(folder)), "s", most=5)


def can_build(name):
    """Whether a target's tools are installed. If not, it says which packages have them."""
    if TARGETS[name].missing:
        print(f"The figures of {name} need: {TARGETS[name].packages}")
    return not TARGETS[name].missing


@section
def cortex_m7():
    if not can_build("cortex-m7"):
        return
    target = TARGETS["cortex-m7"]
    with tempfile.TemporaryDirectory() as folder:
        flags = [*FLAGS.split(), "-fcallgraph-info=su", f"-I{FLIGHT}/include", "-c"]
        subprocess.run(
            [*target.compiler.split(), *flags, *FLIGHT.glob("src/*.c")], cwd=folder, check=True
        )
        sizes = subprocess.check_output(["arm-none-eabi-size", "-t", *Path(folder).glob("*.o")])
        code, data, zeroed = map(int, sizes.splitlines()[-1].split()[:3])
        graph = "".join(path.read_text() for path in Path(folder).glob("*.ci"))
    frames = {
        f: int(size)
        for f, size in re.findall(r'node: { title: "(\S+)"[^}]*?(\d+) bytes \(static', graph)
    }
    calls = re.findall(r'sourcename: "(\S+)" targetname: "(\S+)"', graph)

    def depth(function, without=None):
        callees = [b for a, b in calls if a == function and b != without]
        return frames[function] + max((depth(b, without) for b in callees), default=0)

    show("Cortex-M7 code and constants, without the link", code, "B", most=16_384)
    show("  writable static data", data + zeroed, "B", most=0)
    show("  deepest stack", max(map(depth, frames)), "B", most=512)
    show("    in agt_bank_update", depth("agt_bank_update"), "B")
    show("    in agt_update, on the paper's law", depth("agt_update", "agt_progress_step"), "B")
    scenario, table = load_scenario("mars-aerocapture"), convex_table()
    runs = [
        run_hil(scenario, table, 2, target="cortex-m7", faults=Faults(outage=p)) for p in (0, 1)
    ]
    show("  longest step, 14 knots", runs[0].worst_step_instructions, "instr.", most=2000)
    show("  the same, with a lost sample", runs[1].worst_step_instructions, "instr.", most=2000)


@section
def released_tables():
    """The longest call is over whole flights, some of whose samples are lost."""
    for name in DESIGN_SECONDS:
        table = released(name)
        show(f"table of {name}", len(bytes(table)), "B", most=16_384)
        if not can_build("cortex-m7"):
            continue
        run = run_hil(load_scenario(name), table, 5, target="cortex-m7", faults=Faults(outage=0.05))
        longest = run.worst_step_instructions
        show("  longest Cortex-M7 call, with the front end", longest, "instr.", most=6000)


@section
def cortex_m4f():
    """Its floating-point unit has no doubles, so the compiler's library does their arithmetic."""
    if not can_build("cortex-m4f"):
        return
    for name in (*DESIGN_SECONDS, "mars-aerocapture", "mars-entry"):
        scenario, table = load_scenario(name), released(name)
        run = run_hil(scenario, table, 5, target="cortex-m4f", faults=Faults(outage=0.05))
        show(f"longest Cortex-M4F call, {name}", run.worst_step_instructions, "instr.")
        show("  commands that differ from the host's", run.mismatches, "", most=0)


def subproblem(steps, most=None, memory=None):
    """One iteration, with the paper's state cost, from linearisation to gains."""
    knots = np.linspace(0, 400, steps + 1)
    settings = {"design.iterations": 1, "design.dynamic_pressure_weight": 1}
    convex_table(settings)
    elapsed = seconds(lambda: convex_table({**settings, "guidance.knots_s": knots}), 1)
    show(f"one subproblem at N = {steps}", elapsed, "s", most=most)
    show("  peak memory", peak_megabytes(), "MB", most=memory)


SECTIONS["subproblem-14"] = lambda: subproblem(14)
SECTIONS["subproblem-50"] = lambda: subproblem(50, most=2)
SECTIONS["subproblem-140"] = lambda: subproblem(140, most=60, memory=4000)


def main(names):
    if unknown := [name for name in names if name not in SECTIONS]:
        sys.exit(f"there is no section {unknown[0]!r}; they are {', '.join(SECTIONS)}")
    if len(names) == 1:
        SECTIONS[names[0]]()
        return
    for name in names or SECTIONS:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    main(sys.argv[1:] or os.environ.get("PARTS", "").split())
