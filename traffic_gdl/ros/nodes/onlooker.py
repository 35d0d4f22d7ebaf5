"""A roadside node that writes a run's folder. It hears what the markers and the live page show, and so has those."""

from collections.abc import Collection

from rclpy.clock import Clock, ClockType

from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.board import Board
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.watch import Watch
from traffic_gdl.ros.markers import Markers
from traffic_gdl.ros.nodes.roadside import RoadsideNode
from traffic_gdl.scenario.scenario import Scenario

_REFRESH = 0.4  # s of wall time


class OnlookerNode(RoadsideNode):
    def __init__(self, name: str, scenario: Scenario) -> None:
        super().__init__(name, scenario)
        self._scenario = scenario
        self._watch: Watch | None = None

    @property
    def chronicle(self) -> Chronicle | None:
        raise NotImplementedError

    def show(self, map_frame: str, *, is_watched: bool) -> None:
        """Starts the markers, and if it `is_watched` the live page. It comes after `host`."""
        Markers(self, self._scenario.setup, lambda: self.chronicle.board if self.chronicle else None, map_frame)
        if is_watched:
            self._watch = Watch(self._scenario.path.stem)
            self.create_timer(_REFRESH, self._refresh, clock=Clock(clock_type=ClockType.STEADY_TIME))
            self.send([Event(0.0, "", "watch", f"the page is live at {self._watch.url}")])

    def kinds_for(self, vehicle: str) -> tuple[Collection[type], Collection[type]]:
        return (Board.inputs, ()) if vehicle and vehicle not in self.listed else super().kinds_for(vehicle)

    def close(self) -> None:
        if self._watch:
            self._watch.close()
        super().close()

    def _refresh(self) -> None:
        if self._watch and self.chronicle:
            self._watch.refresh(self.chronicle)
