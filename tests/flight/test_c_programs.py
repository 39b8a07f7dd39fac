"""The C under sanitizers, a fuzzer, a coverage count and static analysis."""

import json
import os
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from aerosteer.hil._packets import Message, request_frame
from aerosteer.hil._targets import FLAGS
from support import ROOT, full_table, needs, random_table

HERE, FLIGHT = Path(__file__).parent / "c", ROOT / "flight"
LIBRARY = sorted([*FLIGHT.glob("src/*.c"), *FLIGHT.glob("link/*.c")])
COMMON = [*FLAGS.split(), f"-I{FLIGHT}/include"]
TABLE = full_table()


def run(*command, cwd, data=b""):
    done = subprocess.run(command, cwd=cwd, input=data, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-4000:]
    return done


def record(mode, data):
    return struct.pack(">BH", mode, len(data)) + data


def conversation(table):
    """For the link's fuzz target: an upload and a flight, with one of each fault."""
    data = bytes(table)
    messages = [
        b"\1",
        *(b"\2" + struct.pack(">I", i) + data[i : i + 500] for i in range(0, len(data), 500)),
    ]
    messages += [b"\3", b"\4", b"\1"]
    upsets = [b"\x70\0\0\x08\0", b"\x71", b"\1", b"\x55"]
    for t, x, upset in zip(table.times, table.nominal_states, upsets, strict=False):
        messages += [b"\5" + struct.pack(f">{2 + len(x)}d", 9 * t, 3, *x), upset]
    records = [record(3, message) for message in messages]
    return b"".join(
        [
            *records,
            record(2, b"\x55"),
            record(1, b"\4"),
            record(0, request_frame(999, Message.HELLO)),
        ]
    )


def test_contracts_of_the_header(tmp_path):
    run("cc", *COMMON, *LIBRARY, HERE / "contracts.c", "-o", "contracts", cwd=tmp_path)
    assert run("./contracts", cwd=tmp_path, data=bytes(TABLE)).stderr == b""


@pytest.fixture(scope="module")
def corpora(tmp_path_factory):
    """Each target's corpus after fuzzing: seeded and short, or for FUZZ_SECONDS."""
    needs("clang")
    folder, found = tmp_path_factory.mktemp("fuzz"), {}
    sanitizers = (
        "-g",
        "-fsanitize=fuzzer,address,undefined,float-cast-overflow",
        "-fno-sanitize-recover=all",
    )
    seconds = os.environ.get("FUZZ_SECONDS")
    for name, seed_of, runs in (("table", bytes, 400_000), ("link", conversation, 60_000)):
        corpus = folder / f"{name}-corpus"
        corpus.mkdir()
        for i, table in enumerate([TABLE, full_table(1, 2, 1, 3), random_table(0, 1, 1, 2)]):
            (corpus / str(i)).write_bytes(seed_of(table))
        run(
            "clang", *COMMON, *sanitizers, *LIBRARY, HERE / f"fuzz_{name}.c", "-o", name, cwd=folder
        )
        length = f"-max_total_time={seconds}" if seconds else f"-runs={runs}"
        log = run(f"./{name}", "-seed=1", "-use_value_profile=1", length, corpus, cwd=folder).stderr
        found[name] = corpus, log.decode().splitlines()[-1]
    return found


@pytest.mark.flight_check
def test_fuzzing_finds_no_fault(corpora):
    for name, (corpus, last_line) in corpora.items():
        print(name, last_line)
        assert last_line.startswith("Done")
        assert len(list(corpus.iterdir())) > 50


@pytest.mark.flight_check
def test_branch_coverage(corpora, tmp_path):
    needs("gcc", "gcov")
    compiler = "gcc", *COMMON, "-O0", "--coverage"
    run(*compiler, "-c", *LIBRARY, cwd=tmp_path)
    objects = list(tmp_path.glob("*.o"))
    run(*compiler, *objects, HERE / "contracts.c", "-o", "contracts", cwd=tmp_path)
    run("./contracts", cwd=tmp_path, data=bytes(TABLE))
    for name, (corpus, _) in corpora.items():
        run(
            *compiler,
            *objects,
            HERE / f"fuzz_{name}.c",
            HERE / "each_file.c",
            "-o",
            name,
            cwd=tmp_path,
        )
        run(f"./{name}", *corpus.iterdir(), cwd=tmp_path)
    for part in ("src", "(src|link)"):
        options = "--root", FLIGHT, "--filter", rf"{FLIGHT}/{part}/", "--json-summary", "-"
        summary = json.loads(run(sys.executable, "-m", "gcovr", *options, ".", cwd=tmp_path).stdout)
        print(part, summary["branch_covered"], "of", summary["branch_total"], "branches")
        assert summary["branch_percent"] >= 95


@pytest.mark.flight_check
def test_cppcheck_is_clean():
    needs("cppcheck")
    options = "--quiet", "--std=c99", "--enable=warning,style,performance,portability", "-Iinclude"
    assert run("cppcheck", *options, "src", "link", "ports", cwd=FLIGHT).stderr == b""
