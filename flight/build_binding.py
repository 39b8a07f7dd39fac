"""Describes the cffi extension to setuptools. The declarations come from the C header."""

import os
import re
from pathlib import Path

from cffi import FFI
from setuptools.command.build_ext import build_ext

# setuptools wants paths relative to the project being built: the repository, or this folder.
HERE = Path(os.path.relpath(Path(__file__).parent))


def compiler_flags(compiler_type: str) -> list[str]:
    """The flags for one of setuptools' kinds of compiler. All but MSVC take gcc's.

    None may fuse a multiplication with an addition, as commands must have the same bits on every
    processor. Python's headers need C11. No warning is an error here, because most of this build
    is cffi's code and any new compiler may warn of it; the tests hold our own C to -Werror.
    """
    if compiler_type == "msvc":
        return ["/std:c11", "/O2", "/fp:strict"]
    return ["-std=c11", "-O2", "-ffp-contract=off"]


class BuildForCompiler(build_ext):
    """Chooses the flags once setuptools has chosen the compiler."""

    def build_extension(self, ext) -> None:
        ext.extra_compile_args = compiler_flags(self.compiler.compiler_type)
        super().build_extension(ext)


def declarations() -> str:
    """The public header without what cffi cannot parse: all directives but integer constants."""
    text = (HERE / "include" / "aerosteer.h").read_text(encoding="utf-8")
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    text = text.replace("\\\n", "")
    return re.sub(r"^#(?!define \w+ \d+\s*(/\*.*)?$).*$", "", text, flags=re.MULTILINE)


# For the simulator, which would spend a tenth of its time making these calls from Python.
INIT_LANES = """
void init_lanes(agt_guidance *lanes, size_t count, const agt_table *table, double *workspace,
                size_t length)"""
INIT_LANES_BODY = """
{
    for (size_t i = 0; i < count; i++) {
        agt_init(lanes + i, table, workspace + i * length, length);
    }
}"""

ffi = FFI()
ffi.cdef(declarations() + INIT_LANES + ";")
ffi.set_source(
    "aerosteer_flight._c",
    '#include "aerosteer.h"' + INIT_LANES + INIT_LANES_BODY,
    sources=sorted(str(path) for path in HERE.glob("src/*.c")),
    depends=sorted(str(path) for path in HERE.glob("*/*.h")),
    include_dirs=[str(HERE / "include")],
)
