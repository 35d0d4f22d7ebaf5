"""Builds msg/ where no colcon workspace has, and says what a process needs in order to use the result.

`python -m traffic_gdl.ros.interfaces COMMAND...` runs a command with that.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.extras import how_to_install

_TF2_MSGS = {"msg/TFMessage.msg": ["geometry_msgs/TransformStamped[] transforms"]}


def environment() -> dict[str, str]:
    """This process's environment, with the messages in it. The first call builds them."""
    if find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 is not here, and `traffic-gdl run` needs none. To launch, source ROS, "
            f"or with a virtual environment on x86-64 Linux, {how_to_install('ros')}"
        )
    variables = dict(os.environ)
    if not (shipped.IS_CHECKOUT or shipped.IS_FROM_WHEEL):
        return variables  # A colcon workspace has built them.
    prefixes = [built(shipped.ROOT, "traffic_gdl")]
    if find_spec("tf2_msgs") is None:  # The wheels lack it.
        prefixes.append(generated("tf2_msgs", _TF2_MSGS, ["geometry_msgs"]))
    folders = {
        # The generated libraries load only if their folder is listed when the process starts.
        "LD_LIBRARY_PATH": [prefix / "lib" for prefix in prefixes],
        "AMENT_PREFIX_PATH": [*prefixes, *_wheel_prefix()],
        "PYTHONPATH": [*([shipped.ROOT] if shipped.IS_CHECKOUT else []), *(prefix / "python" for prefix in prefixes)],
    }
    for name, added in folders.items():
        variables[name] = _joined(added, name)
    return variables


def _wheel_prefix() -> list[Path]:
    return [] if os.environ.get("ROS_DISTRO") else [Path(sys.prefix)]


def _joined(folders: list[Path], variable: str) -> str:
    return os.pathsep.join(
        dict.fromkeys(filter(None, [*map(str, folders), *os.environ.get(variable, "").split(os.pathsep)]))
    )


def generated(package: str, files: Mapping[str, Sequence[str]], uses: Sequence[str]) -> Path:
    """As `built`, for another package, from the lines of its interfaces' files and the packages that those use."""
    cmake = (shipped.ROOT / "CMakeLists.txt").read_text(encoding="utf-8").replace("msg/*.msg", "msg/*.msg srv/*.srv")
    cmake = cmake.replace("DEPENDENCIES builtin_interfaces", f"DEPENDENCIES {' '.join(uses)}")
    cmake = cmake.replace("\nif(", "".join(f"\nfind_package({name} REQUIRED)" for name in uses) + "\nif(", 1)
    manifest = (shipped.ROOT / "package.xml").read_text(encoding="utf-8")
    manifest = re.sub(r" *<exec_depend.*\n", "", manifest)  # It may be among them itself.
    with tempfile.TemporaryDirectory() as root:
        for name, lines in {"CMakeLists.txt": [cmake], "package.xml": [manifest], **files}.items():
            Path(root, name).parent.mkdir(exist_ok=True)
            Path(root, name).write_text("\n".join(lines).replace("traffic_gdl", package) + "\n", encoding="utf-8")
        return built(Path(root), package)


def built(root: Path, package: str) -> Path:
    """The prefix in the cache that holds the interfaces of the package in `root`."""
    sources = [
        root / "CMakeLists.txt",
        root / "package.xml",
        *sorted([*root.glob("msg/*.msg"), *root.glob("srv/*.srv")]),
    ]
    digest = hashlib.sha256(f"{sys.prefix} {sys.version} {os.environ.get('ROS_DISTRO')}".encode())
    for source in sources:
        digest.update(source.name.encode() + source.read_bytes())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "traffic_gdl"
    cache = Path(os.environ.get("TRAFFIC_GDL_CACHE") or user_cache).absolute()
    prefix = cache / f"messages-{digest.hexdigest()[:16]}"
    if not prefix.is_dir():
        try:
            with _locked(cache):
                if not prefix.is_dir():  # Else another process built them while this one waited.
                    _build(root, sources, package, prefix)
        except OSError as error:
            raise InputError(
                f"the ROS messages cannot be built into {cache}: {error}; TRAFFIC_GDL_CACHE names another folder"
            ) from None
    return prefix


@contextmanager
def _locked(cache: Path) -> Iterator[None]:
    import fcntl  # Not on every platform, and only ROS runs need it.

    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "build.lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _build(root: Path, sources: list[Path], package: str, prefix: Path) -> None:
    print(f"Building the messages of {package} into {prefix.parent} (only this once; up to a minute)", file=sys.stderr)
    # The generators cannot cope with every folder name, and a build that is cut short must leave nothing.
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory(dir=prefix.parent) as staging:
        for source in sources:
            copy = Path(work, "source", source.relative_to(root))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
        _cmake(Path(work), prefix.with_name("build.log"))
        # Without this file the messages' folder only adds to the package, and can never hide it.
        Path(work, "install/python", package, "__init__.py").unlink()
        Path(shutil.move(Path(work, "install"), staging)).rename(prefix)


def _cmake(work: Path, log: Path) -> None:
    variables = dict(os.environ, PATH=_joined([Path(sysconfig.get_path("scripts"))], "PATH"))
    for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        variables[name] = _joined(_wheel_prefix(), name)
    for tool in ("cmake", "make", os.environ.get("CXX", "c++")):
        if not shutil.which(tool.split()[0], path=variables["PATH"]):
            raise InputError(f"building the ROS messages needs '{tool}'; on Debian and Ubuntu, install build-essential")
    options = {
        "MESSAGES_ONLY": "ON",
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": work / "install",
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
        "PYTHON_EXECUTABLE": sys.executable,
    }
    commands = (
        ["cmake", "-S", "source", "-B", "build", *(f"-D{name}={value}" for name, value in options.items())],
        ["cmake", "--build", "build", "--target", "install", "--parallel", str(os.cpu_count() or 1)],
    )
    with log.open("wb") as output:
        for command in commands:
            if subprocess.run(command, cwd=work, env=variables, stdout=output, stderr=output, check=False).returncode:
                raise InputError(f"building the ROS messages failed; {log} has the output")


if __name__ == "__main__":
    try:
        os.execvpe(sys.argv[1], sys.argv[1:], {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **environment()})
    except InputError as error:
        sys.exit(str(error))
