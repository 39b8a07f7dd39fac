import shutil
import subprocess

import pytest

from support import ROOT

STRICT = "-std=c99 -pedantic -Wall -Wextra -Werror -Wconversion -Wshadow -Wvla"


def symbols(folder, compiler, options):
    """The kind and the name of each symbol of the whole library."""
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    flags = f"{STRICT} {options} -r -nostdlib -fno-stack-protector -fno-pic".split()
    sources = sorted(ROOT.glob("flight/src/*.c"))
    library = folder / "library.o"
    subprocess.run(
        [compiler, *flags, f"-I{ROOT}/flight/include", *sources, "-o", library], check=True
    )
    listing = subprocess.check_output(["nm", library], text=True)
    return [line.split()[-2:] for line in listing.splitlines()]


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.flight_check)


@pytest.mark.parametrize(
    ("compiler", "options"),
    [
        ("cc", "-O2"),
        slow("cc", "-O2 -ffreestanding"),
        *(slow(compiler, level) for compiler in ("cc", "clang") for level in ("-O0", "-O3", "-Os")),
    ],
)
def test_the_library_calls_nothing_and_has_no_writable_data(tmp_path, compiler, options):
    found = symbols(tmp_path, compiler, options)
    assert [symbol for symbol in found if symbol[0] not in "TtRr"] == []  # code and constants alone
    assert all(name.lstrip("_").startswith("agt_") for kind, name in found if kind == "T")


def test_the_assertion_macro_can_be_replaced(tmp_path):
    header = tmp_path / "own.h"
    header.write_text(
        "void own_panic(void);\n#define AGT_ASSERT(c) ((c) ? (void)0 : own_panic())\n"
    )
    assert ["U", "own_panic"] in symbols(tmp_path, "cc", f"-O0 -include {header}")
