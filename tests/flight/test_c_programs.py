"""The C under sanitizers, a fuzzer, a coverage count and static analysis."""

import json
import os
import struct
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aerosteer.hil._packets import Message, request_frame
from aerosteer.hil._targets import FLAGS
from aerosteer.table.internal import RollWay, TargetKind
from link_seeds import activations_and_upsets
from progress_tables import bank_table, navigation, paper_bank_table, progress_table
from support import ROOT, full_table, needs, random_table

HERE, FLIGHT = Path(__file__).parent / "c", ROOT / "flight"
LIBRARY = sorted([*FLIGHT.glob("src/*.c"), *FLIGHT.glob("link/*.c")])
COMMON = [*FLAGS.split(), f"-I{FLIGHT}/include"]
TABLE = full_table()
CONTRACTS = {
    "contracts": [TABLE],
    "bank_contracts": [bank_table(), paper_bank_table(RollWay.SHORTEST)],
}


def seed_tables():
    """Between them they have every section, quantity, kind of target and way to roll."""
    return [
        TABLE,
        full_table(1, 2, 1, 3),
        random_table(0, 1, 1, 2),
        replace(progress_table(), test_calls=np.ones((2, 4)), plan=None),
        progress_table(n=8, m=1, steps=2, history=0, hinges=1),
        progress_table(n=2, m=3, steps=5, history=0, hinges=5, memories=3),
        bank_table(0, 2, (8, 0, 1, 2, 3, 12), TargetKind.SITE),
        bank_table(1, 1, (8, 4, 5, 6, 7, 12), TargetKind.PLANE, RollWay.LIFT_DOWN),
        bank_table(2, 1, (9, 10, 11, 12, 13, 14), TargetKind.INCLINATION, RollWay.LIFT_UP),
        paper_bank_table(RollWay.SHORTEST),
    ]


def run(*command, cwd, data=b""):
    done = subprocess.run(command, cwd=cwd, input=data, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-4000:]
    return done


def record(mode, data):
    return struct.pack(">BH", mode, len(data)) + data


def conversation(table):
    """For the link's fuzz target: an upload and a flight, with one of each fault."""
    # Without known answers, a table that the fuzzer has changed can still be activated.
    data = bytes(replace(table, test_calls=None))
    messages = [
        b"\1",
        *(b"\2" + struct.pack(">I", i) + data[i : i + 500] for i in range(0, len(data), 500)),
    ]
    messages += [b"\3", b"\4", b"\1"]
    upsets = [b"\x70\0\0\x08\0", b"\x71", b"\1", b"\x55"]
    for t, x, upset in zip(table.times, table.nominal_states, upsets, strict=False):
        messages += [b"\5" + struct.pack(f">{2 + len(x)}d", 9 * t, 3, *x), upset]
    messages.append(b"\4")
    for call in navigation(np.random.default_rng(0), table.times[:4]):
        messages.append(b"\6" + struct.pack(">10d", *call))
    records = [record(3, message) for message in messages]
    return b"".join(
        [
            *records,
            record(2, b"\x55"),
            record(1, b"\4"),
            record(0, request_frame(999, Message.HELLO)),
        ]
    )


def check_contracts(compiler, folder):
    for name, tables in CONTRACTS.items():
        run(*compiler, HERE / f"{name}.c", "-o", name, cwd=folder)
        for table in tables:
            assert run(f"./{name}", cwd=folder, data=bytes(table)).stderr == b""


def test_contracts_of_the_header(tmp_path):
    run("cc", *COMMON, "-c", *LIBRARY, cwd=tmp_path)
    check_contracts(["cc", *COMMON, *tmp_path.glob("*.o")], tmp_path)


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
    for name, seed_of, runs in (("table", bytes, 200_000), ("link", conversation, 20_000)):
        corpus = folder / f"{name}-corpus"
        corpus.mkdir()
        for i, table in enumerate(seed_tables()):
            (corpus / str(i)).write_bytes(seed_of(table))
            if name == "link":
                (corpus / f"{i}-upsets").write_bytes(activations_and_upsets(table))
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

    def coverage(part):
        options = "--root", FLIGHT, "--filter", rf"{FLIGHT}/{part}/", "--json-summary", "-"
        return json.loads(run(sys.executable, "-m", "gcovr", *options, ".", cwd=tmp_path).stdout)

    fuzzed = {Path(f["filename"]).stem: f["line_percent"] for f in coverage("(src|link)")["files"]}
    print("lines reached by fuzzing alone, %:", fuzzed)
    for name in ("sections", "progress", "rows", "measure", "math", "bank", "computer"):
        assert fuzzed[f"agt_{name}"] >= 95, name

    check_contracts([*compiler, *objects], tmp_path)
    for part in ("src", "(src|link)"):
        summary = coverage(part)
        print(part, summary["branch_covered"], "of", summary["branch_total"], "branches")
        assert summary["branch_percent"] >= 95


@pytest.mark.flight_check
def test_cppcheck_is_clean():
    needs("cppcheck")
    options = "--quiet", "--std=c99", "--enable=warning,style,performance,portability", "-Iinclude"
    doubles = "-DDBL_MANT_DIG=53", "-DFLT_MANT_DIG=24"  # or it skips every file at an #error
    assert run("cppcheck", *options, *doubles, "src", "link", "ports", cwd=FLIGHT).stderr == b""
