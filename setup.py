import runpy
import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class WithFlightSources(build_py):
    """Ships the C sources too: `aerosteer hil` builds its flight computers from them."""

    def run(self) -> None:
        super().run()
        for folder in ("include", "src", "link", "ports"):
            target = Path(self.build_lib, "aerosteer_flight", "c", folder)
            shutil.copytree(Path("flight", folder), target, dirs_exist_ok=True)
        shutil.copy("flight/CMakeLists.txt", Path(self.build_lib, "aerosteer_flight", "c"))


binding = runpy.run_path("flight/build_binding.py")
setup(
    cffi_modules=["flight/build_binding.py:ffi"],
    cmdclass={"build_py": WithFlightSources, "build_ext": binding["BuildForCompiler"]},
)
