"""Building the flight computers from the C sources."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import aerosteer_flight

from ..common import InputError, LinkError, nearest

_PACKAGE = Path(aerosteer_flight.__file__).parent
SOURCES = _PACKAGE / "c" if (_PACKAGE / "c").is_dir() else _PACKAGE.parent  # installed, or not
FLAGS = "-std=c99 -O2 -ffp-contract=off -Wall -Wextra -Werror"
"""For gcc and clang. The tests build all of our C with these."""


@dataclass(frozen=True)
class Target:
    """How to build and run the flight computer for one processor."""

    compiler: str
    """The command, with its flags."""
    port: str
    """Its folder in flight/ports."""
    emulator: str
    """The command that the program's path is added to; empty for the host."""
    packages: str
    """The Debian packages that have these tools."""

    @property
    def missing(self) -> list[str]:
        """The tools that are not installed."""
        tools = [command.split()[0] for command in (self.compiler, self.emulator) if command]
        return [tool for tool in tools if not shutil.which(tool)]


def _mps2(processor_flags: str, machine: str) -> Target:
    """A bare-metal image for one of Arm's MPS2 boards, which share a port."""
    return Target(
        compiler=(
            f"arm-none-eabi-gcc -ffreestanding -nostdlib -mthumb -mfloat-abi=hard {processor_flags}"
        ),
        port="cortex-m7",
        emulator=(
            f"qemu-system-arm -M {machine} -display none -monitor none -nic none -icount shift=10 "
            "-chardev stdio,id=uart,signal=off -serial chardev:uart -kernel"
        ),
        packages="gcc-arm-none-eabi qemu-system-arm",
    )


TARGETS = {
    "host": Target(
        compiler=os.environ.get("CC", "").strip() or "cc",
        port="host",
        emulator="",
        packages="gcc libc6-dev",
    ),
    "cortex-m7": _mps2("-mcpu=cortex-m7 -mfpu=fpv5-d16", "mps2-an500"),
    "cortex-m4f": _mps2("-mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -DMPS2_AN386", "mps2-an386"),
    "powerpc": Target(
        compiler="powerpc-linux-gnu-gcc -mcpu=750 -static",
        port="host",
        emulator="qemu-ppc -cpu 750",
        packages="gcc-powerpc-linux-gnu libc6-dev-powerpc-cross qemu-user",
    ),
}


def build(name: str, folder: Path, *, strict: bool = False) -> list[str]:
    """Compile a target's program into `folder`, and give the command that runs it.

    A warning stops the build only if `strict`: a user's compiler may be newer than any we tried.
    """
    if name not in TARGETS:
        raise InputError(
            f"the target must be one of {', '.join(TARGETS)}; is it {nearest(name, TARGETS)}?"
        )
    if sys.platform == "win32":
        raise InputError(
            f"target {name} is built and run with POSIX calls, which Windows lacks; "
            "use --link to reach a flight computer that is already running"
        )
    target = TARGETS[name]
    program = str(folder / "flight-computer")
    advice = f"On Debian or Ubuntu: apt-get install {target.packages}"
    if target.missing:
        raise InputError(f"target {name} needs {' and '.join(target.missing)}. {advice}")
    command = _compile_command(target, program, strict)
    compiled = subprocess.run(command, capture_output=True, text=True)
    if compiled.returncode:
        raise LinkError(f"target {name} did not build. {advice}\n{compiled.stderr[-1500:]}")
    return [*target.emulator.split(), program]


def _compile_command(target: Target, program: str, strict: bool) -> list[str]:
    port = SOURCES / "ports" / target.port
    sources = sorted([*SOURCES.glob("src/*.c"), *SOURCES.glob("link/*.c"), *port.glob("*.c")])
    linker_scripts = list(port.glob("*.ld"))

    command = [*target.compiler.split(), *FLAGS.split()]
    if not strict:
        command.append("-Wno-error")
    command.append(f"-I{SOURCES / 'include'}")
    command += [str(source) for source in sources]
    if linker_scripts:  # a bare board, which has no C library
        command += [f"-T{script}" for script in linker_scripts]
        command.append("-lgcc")
    return [*command, "-o", program]
