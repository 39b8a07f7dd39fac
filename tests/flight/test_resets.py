"""A reset before every byte that the flight computer writes to retained memory."""

import subprocess
from pathlib import Path

import pytest

from aerosteer.hil._targets import FLAGS
from aerosteer_flight import Guidance
from progress_tables import progress_table
from support import ROOT, full_table, needs

pytestmark = pytest.mark.flight_check

FLIGHT = ROOT / "flight"
CALL_BEFORE_EACH_STORE = (
    "-O0 -fsanitize=kernel-address --param=asan-instrumentation-with-call-threshold=0 "
    "--param=asan-instrument-reads=0 --param=asan-stack=0 --param=asan-globals=0"
)
SMALL, LARGE, PROGRESS = full_table(1, 2, 1, 4), full_table(), progress_table()


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    needs("gcc")
    folder = tmp_path_factory.mktemp("resets")
    compiler = ["gcc", *FLAGS.split(), f"-I{FLIGHT}/include"]
    writers = [*FLIGHT.glob("link/*.c"), FLIGHT / "src" / "agt_checkpoint.c"]
    others = [path for path in FLIGHT.glob("src/*.c") if path not in writers]
    watched = [*compiler, *CALL_BEFORE_EACH_STORE.split(), "-c", *writers]
    subprocess.run(watched, cwd=folder, check=True)
    rest = Path(__file__).parent / "c" / "resets.c", *others, *folder.glob("*.o")
    subprocess.run([*compiler, *rest, "-o", "resets"], cwd=folder, check=True)
    return folder / "resets"


def checkpoint_bytes(table):
    return len(Guidance(table.for_flight()).save())


def room_for_two(*tables):
    return max(2 * (len(bytes(table)) + checkpoint_bytes(table)) for table in tables)


def outcomes(program, room, old, new, damaged=-1):
    """How many resets left the old table, the new one, and none. Each flew as it should."""
    paths = program.with_name("old.agt"), program.with_name("new.agt")
    for path, table in zip(paths, (old, new), strict=True):
        table.save(path)
    done = subprocess.run([program, str(room), *paths, str(damaged)], capture_output=True)
    assert done.returncode == 0, done.stderr
    print(done.stdout.decode())
    return tuple(map(int, done.stdout.split()))


@pytest.mark.parametrize("damaged", [None, 0, 1], ids=["whole", "first", "second"])
@pytest.mark.parametrize(
    ("old", "new"),
    [(SMALL, LARGE), (LARGE, PROGRESS), (PROGRESS, SMALL)],
    ids=["larger", "to-progress", "to-paper"],
)
def test_no_reset_leaves_no_table_even_if_one_copy_was_damaged(program, old, new, damaged):
    room = room_for_two(old, new)
    byte = -1 if damaged is None else damaged * room // 2 + 100
    with_old, with_new, with_none = outcomes(program, room, old, new, byte)
    assert with_none == 0
    assert min(with_old, with_new) > 0
    assert with_old + with_new > 2 * len(bytes(new)) + 4 * checkpoint_bytes(new)


def test_a_board_with_room_for_one_copy_is_at_risk_only_while_that_is_written(program):
    size = len(bytes(LARGE))
    room = size + 2 * checkpoint_bytes(LARGE)
    _, with_new, with_none = outcomes(program, room, full_table(1), LARGE)
    assert 0 < with_none < size
    assert with_new > 4 * checkpoint_bytes(LARGE)


def test_the_old_tables_second_copy_covers_the_writing_of_a_single_one(program):
    room = 2 * len(bytes(LARGE))
    assert room_for_two(SMALL) <= room < room_for_two(LARGE)
    assert outcomes(program, room, SMALL, LARGE)[2] == 0
