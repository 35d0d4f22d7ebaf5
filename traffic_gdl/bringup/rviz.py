"""Opens RViz on a run. It needs no ROS in this process."""

import shutil
import subprocess
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import yaml

from traffic_gdl import shipped
from traffic_gdl.errors import InputError
from traffic_gdl.road.graph import Road

CONFIGURATION = "traffic.rviz"
_ROOM = (800, 700)  # pixels that the road may take of the window
_GRACE = 5.0  # s


def program() -> str:
    if found := shutil.which("rviz2"):
        return found
    raise InputError(
        "rviz2 is not on the PATH. It comes with a ROS installation, such as by `apt install ros-jazzy-rviz2`, and not "
        "from pip: source one, or leave RViz out and open the run's report.html afterwards"
    )


def command(road: Road, out: Path, namespace: str = "") -> list[str]:
    """Writes the shipped configuration into the run's folder, with its view on this road."""
    text = (shipped.ROOT / "config" / CONFIGURATION).read_text(encoding="utf-8")
    configuration = yaml.safe_load(text.replace(" /markers/", f" {namespace}/markers/"))
    points = road.points(road.waypoints)
    x, y = ((points.min(axis=0) + points.max(axis=0)) / 2).tolist()
    scale = float(np.min(np.array(_ROOM) / (np.ptp(points, axis=0) + road.spacing)))
    configuration["Visualization Manager"]["Views"]["Current"] |= {"X": x, "Y": y, "Scale": scale}
    (out / CONFIGURATION).write_text(yaml.safe_dump(configuration, sort_keys=False), encoding="utf-8")
    return [program(), "-d", str((out / CONFIGURATION).resolve())]


@contextmanager
def opened(road: Road, out: Path, namespace: str, environment: Mapping[str, str]) -> Iterator[Callable[[], list[str]]]:
    """Keeps RViz open while the context lasts. It yields a function that warns, once, if RViz has failed."""
    log = out / "logs" / "rviz.log"
    log.parent.mkdir(exist_ok=True)
    with log.open("wb") as file:
        viewer = subprocess.Popen(
            command(road, out, namespace), env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )
    unsaid = [f"RViz has failed, and the run goes on without it; see {log}"]
    try:
        yield lambda: [unsaid.pop()] if unsaid and viewer.poll() else []
    finally:
        viewer.terminate()
        with suppress(subprocess.TimeoutExpired):
            viewer.wait(_GRACE)
        viewer.kill()
        viewer.wait()
