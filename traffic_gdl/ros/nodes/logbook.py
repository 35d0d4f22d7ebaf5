"""The node that writes the tracks and the page, and draws the markers, for a manager that is alone."""

from pathlib import Path

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.report.board import Setting
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.logbook import Logbook
from traffic_gdl.ros.nodes.manager import ManagerNode
from traffic_gdl.ros.nodes.onlooker import OnlookerNode
from traffic_gdl.scenario.scenario import Scenario


class LogbookNode(OnlookerNode):
    def __init__(self, scenario: Scenario, out: Path, manager: ManagerNode, *, is_watched: bool) -> None:
        super().__init__("logbook", scenario)
        self._manager = manager
        self._logbook = Logbook(out, Setting(scenario.path.stem, scenario.setup, {}))
        manager.on_new_rules = self._logbook.begin_anew
        self.host(lambda _: self._logbook, Logbook.inputs, [], [])
        self.show(self.parameter("map_frame", SensorSettings.map_frame), is_watched=is_watched)
        self.get_logger().info(f"tracks and events go to {out.resolve()}")

    @property
    def chronicle(self) -> Chronicle | None:
        return self._logbook.reporter.chronicle if self._logbook.reporter else None

    def now(self) -> float | None:
        """A manager that only stands by leaves the folder to the one in charge."""
        return super().now() if self._manager.is_in_charge else None

    def start_over(self) -> None:
        self._logbook.begin_anew()
        super().start_over()

    def close(self) -> None:
        self._logbook.close()
        super().close()
