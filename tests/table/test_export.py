import struct
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from support import full_table

NAMES = ["*/ int oops; /*", '"; ??/ \\ é\n', "<script>alert(1)</script>", "=1+1"]


@pytest.mark.parametrize("name", NAMES)
def test_the_c_array_holds_the_bytes_and_the_name_stays_text(cli, name):
    table = replace(full_table(), provenance={"scenario": name})
    table.save("t.agt")
    assert cli("export", "t.agt", "--format", "C", "-o", "t.c", "--name", "mars")[0] == 0
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "t.c"\n'
        "int main(void) { fputs(mars_scenario, stdout);"
        " return !fwrite(mars, mars_size, 1, stdout); }"
    )
    subprocess.run(
        ["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "main.c"], check=True
    )
    assert subprocess.check_output("./a.out") == name.encode() + bytes(table)


def test_the_cfs_file_has_cfes_two_headers(cli):
    """Offsets are those of CFE_FS_Header_t and CFE_TBL_File_Hdr_t in cFE's source."""
    full_table().save("t.agt")
    assert (
        cli(
            "export",
            "t.agt",
            "--format",
            "cfs",
            "-o",
            "t.tbl",
            "--name",
            "GNC.Mars",
            "--size",
            4096,
        )[0]
        == 0
    )
    data = Path("t.tbl").read_bytes()
    assert struct.unpack_from(">3I", data) == (0x63464531, 8, 64)
    assert struct.unpack_from(">3I", data, 64) == (0, 0, 4096)
    assert data[76:116] == b"GNC.Mars".ljust(40, b"\0")
    assert data[116:] == Path("t.agt").read_bytes().ljust(4096, b"\0")


def test_npz(cli):
    table = full_table()
    table.save("t.agt")
    assert cli("export", "t.agt", "--format", "npz", "-o", "t.npz")[0] == 0
    with np.load("t.npz") as arrays:
        np.testing.assert_array_equal(arrays["gains"], table.gains)
        assert dict(arrays["provenance"]) == table.provenance


@pytest.mark.parametrize(
    "options", ["c --name a;b", "c --name int", "cfs --name x", "cfs --size 9", "c --size 9"]
)
def test_bad_options(cli, options):
    full_table().save("t.agt")
    assert cli("export", "t.agt", "-o", "out", "--format", *options.split())[0] == 2
    assert not Path("out").exists()


@pytest.mark.parametrize(("size", "warns"), [(16_384, False), (16_385, True)])
def test_a_table_past_cfes_default_limit_names_the_setting(cli, size, warns):
    full_table().save("t.agt")
    status, _, errors = cli("export", "t.agt", "--format", "cfs", "-o", "t.tbl", "--size", size)
    assert (status, Path("t.tbl").stat().st_size) == (0, 116 + size)
    assert ("CFE_PLATFORM_TBL_MAX_SNGL_TABLE_SIZE" in errors) == warns


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--format c -o out", "needs a TABLE"),
        ("t.agt --format runtime -o out", "takes no table"),
        ("--format runtime -o out --name x", "--name for c and cfs"),
        ("--format runtime -o out.c", "must be a folder"),
        ("--format runtime -o t.agt", "must be a folder"),
    ],
)
def test_a_table_or_the_runtime(cli, words, message):
    full_table().save("t.agt")
    status, _, errors = cli("export", *words.split())
    assert (status, message in errors) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["t.agt"]
