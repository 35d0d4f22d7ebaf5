"""Serves pip. Colcon uses CMakeLists.txt instead, since only CMake can generate messages."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithShare(build_py):
    """Puts into the package what it reads at run time, and what it builds its messages from."""

    def run(self) -> None:
        built = Path(self.build_lib, "traffic_gdl")
        # Pip builds inside a clone, where the last build may have left files that have since been deleted.
        if built.resolve() != Path("traffic_gdl").resolve():
            shutil.rmtree(built, ignore_errors=True)
        super().run()
        share = built / "share"
        for folder in ("config", "msg"):
            shutil.copytree(folder, share / folder)
        for file in ("CMakeLists.txt", "package.xml"):
            shutil.copy(file, share)


setup(cmdclass={"build_py": BuildWithShare})
