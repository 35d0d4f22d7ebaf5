"""The node that writes a run's bag."""

from pathlib import Path

from traffic_gdl.errors import InputError
from traffic_gdl.ros.shell import Shell
from traffic_gdl.simulation.scenario import Scenario


class RecorderNode(Shell):
    def __init__(self, scenario: Scenario, out: Path) -> None:
        raise InputError("recording is not built yet")
