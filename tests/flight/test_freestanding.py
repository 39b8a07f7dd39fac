import subprocess

from support import ROOT


def test_the_library_calls_nothing_and_has_no_writable_data(tmp_path):
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror -Wconversion -Wshadow -Wvla -O2 -r"
    flags += " -ffreestanding -nostdlib -fno-stack-protector -fno-pic"
    sources = sorted(ROOT.glob("flight/src/*.c"))
    library = tmp_path / "library.o"
    command = ["cc", *flags.split(), f"-I{ROOT}/flight/include", *sources, "-o", library]
    subprocess.run(command, check=True)
    listing = subprocess.run(["nm", library], check=True, capture_output=True, text=True).stdout
    symbols = [line.split()[-2:] for line in listing.splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtRr")  # code and constants alone
    assert all(name.lstrip("_").startswith("agt_") for kind, name in symbols if kind == "T")
