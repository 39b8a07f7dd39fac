"""The ways into a flight build: CMake, the runtime in one file, C++, and no C library."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from aerosteer.hil import run_hil
from aerosteer.hil._targets import FLAGS
from aerosteer.scenario import load_scenario
from aerosteer_flight import BankGuidance
from progress_tables import fly
from support import ROOT, needs, released

PROJECT, FLIGHT = Path(__file__).parent / "cmake", ROOT / "flight"
NAME = "mars-entry-realistic"


def run(*command, text=""):
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def export_table(cli, path):
    table_file = ROOT / "tables" / f"{NAME}.agt"
    assert cli("export", table_file, "--format", "c", "-o", path, "--name", "entry_table")[0] == 0
    return Path(path).resolve()


def commands_of(program, calls):
    output = run(program, text="\n".join(" ".join(map(repr, call)) for call in calls))
    return [(float(bank), int(flags)) for bank, flags in map(str.split, output.splitlines())]


@pytest.mark.long
def test_a_cpp_program_built_with_cmake_flies_a_whole_entry(cli):
    needs("cmake", "c++")
    run_hil(load_scenario(NAME), released(NAME), 1, log="run.log")
    steps = [json.loads(line) for line in Path("run.log").read_text().splitlines()[2:]]
    calls = [[float.fromhex(x) for x in (step["t"], *step["navigation"])] for step in steps]
    expected = [(float.fromhex(step["bank"]), step["flags"]) for step in steps]
    assert len(set(expected)) > 50

    options = "-S", PROJECT, f"-DTABLE={export_table(cli, 'table.c')}", "-DCMAKE_BUILD_TYPE=Release"
    prefix = Path("prefix").resolve()
    run("cmake", *options, "-B", "within", f"-DFLIGHT={FLIGHT}")
    run("cmake", "--build", "within")
    assert commands_of("within/fly", calls) == expected

    run("cmake", "--install", "within", "--prefix", prefix)
    run("cmake", *options, "-B", "found", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "found")
    assert commands_of("found/fly", calls) == expected


def test_the_runtime_in_one_file_links_with_a_table_compiled_as_cpp(cli):
    needs("c++")
    status, output, _ = cli("export", "--format", "runtime", "-o", "one", "--json")
    assert (status, json.loads(output)["files"]) == (0, ["one/aerosteer.c", "one/aerosteer.h"])
    run("cc", *FLAGS.split(), "-O0", "-pedantic", "-Wshadow", "-c", "one/aerosteer.c")
    sources = PROJECT / "fly.cpp", export_table(cli, "table.cpp"), "aerosteer.o"
    run("c++", "-Wall", "-Wextra", "-Werror", "-Ione", f"-I{FLIGHT}/include", *sources)

    table = released(NAME)
    expected = fly(BankGuidance(table.for_flight()), table.test_calls)
    printed = commands_of("./a.out", table.test_calls.tolist())
    assert printed == [(each.bank, each.flags) for each in expected]


@pytest.mark.flight_check
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("level", ["-O2", "-O3", "-Os"])
@pytest.mark.parametrize("environment", ["-ffreestanding", "-fhosted"])
def test_the_flight_computer_needs_no_library(cli, compiler, level, environment):
    needs(compiler)
    assert cli("export", "--format", "runtime", "-o", ".")[0] == 0
    flags = [*FLAGS.split(), level, "-r", "-nostdlib", "-fno-stack-protector", "-fno-pic"]
    if environment == "-ffreestanding":
        flags.append(environment)
    sources = "aerosteer.c", *FLIGHT.glob("link/*.c")
    run(compiler, *flags, f"-I{FLIGHT}/include", *sources, "-o", "all.o")
    assert run("nm", "--undefined-only", "all.o") == ""
    assert "agt_computer_receive" in run("nm", "all.o")


@pytest.mark.flight_check
def test_each_departure_from_misra_is_on_record(tmp_path):
    needs("cppcheck")
    copy = shutil.copytree(FLIGHT, tmp_path / "flight")  # as the addon writes beside the sources
    # Without these, cppcheck meets our #error and skips the file in silence.
    from_float_h = "-DDBL_MANT_DIG=53", "-DFLT_MANT_DIG=24"
    options = "--quiet", "--std=c99", "--addon=misra", "--enable=style", "--template={id}"
    command = "cppcheck", *options, *from_float_h, "-Iinclude", "src", "link"
    findings = subprocess.run(command, cwd=copy, capture_output=True, text=True, check=True).stderr
    reported = set(re.findall(r"misra-c2012-([\d.]+)", findings))
    page = (ROOT / "docs" / "building.md").read_text(encoding="utf-8")
    recorded = set(", ".join(re.findall(r"^\| ([\d., ]+) \|", page, re.MULTILINE)).split(", "))
    assert "19.2" in reported  # the unions, so those files were read
    assert reported - recorded == set()
