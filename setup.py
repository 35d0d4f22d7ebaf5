"""Serves pip. Colcon uses CMakeLists.txt instead, since only CMake can generate messages."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithShare(build_py):
    """Puts into the package what it reads at run time, and what it builds its messages from."""

    def run(self) -> None:
        super().run()
        share = Path(self.build_lib, "traffic_gdl", "share")
        for folder in ("config", "msg"):
            shutil.copytree(folder, share / folder, dirs_exist_ok=True)
        for file in ("CMakeLists.txt", "package.xml"):
            shutil.copy(file, share)


setup(cmdclass={"build_py": BuildWithShare})
