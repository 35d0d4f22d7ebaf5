"""Writes the page of a replay. There is no simulator's truth, so things are drawn where the occupancy has them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from traffic_gdl.protocol.messages import Event, Occupancy, Odometry
from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.recorder import REPORT, Frame, Sample
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.simulation.recording import setting_of

_REMARK = "A replay: vehicles move as they were recorded. Any plans and authorities are worked out anew."


class ReplayPage:
    """Gathers a replay's messages for its page, whose time counts from the bag's first message."""

    def __init__(self, scenario: Scenario, title: str, *, has_manager: bool) -> None:
        self._chronicle = Chronicle(replace(setting_of(scenario), title=title), explains=has_manager)
        self._least = min(scenario.setup.sizes).width / 4
        self._speeds: dict[str, float] = {}
        self._origin: float | None = None

    def receive(self, message: object, now: float) -> None:
        self._origin = now if self._origin is None else self._origin
        time = now - self._origin
        match message:
            case Odometry():
                self._speeds[message.vehicle] = message.speed
            case Occupancy():
                self._chronicle.board.set_clock(now)
                self._chronicle.receive(Frame(time, self._samples(message)), time)
            case Event():
                self._chronicle.board.receive(message, time)
            case _:
                self._chronicle.receive(message, time)

    def write(self, folder: Path, events: Iterable[Event]) -> None:
        for event in events:
            self._chronicle.list_event(replace(event, stamp=max(event.stamp - (self._origin or 0.0), 0.0)))
        self._chronicle.write(folder / REPORT, _REMARK, judged=False)

    def _samples(self, occupancy: Occupancy) -> tuple[Sample, ...]:
        found = {
            each.vehicle: Sample(each.vehicle, each.pose, self._speeds.get(each.vehicle, 0.0), each.body)
            for each in occupancy.vehicles
        }
        for seen in occupancy.objects:
            points, name = seen.outline.reshape(-1, 2), f"object near {seen.waypoint}"
            low, high = points.min(axis=0), points.max(axis=0)
            (x, y), size = ((low + high) / 2).tolist(), (high - low).clip(self._least).tolist()
            found.setdefault(name, Sample(name, Pose(x, y, 0.0), 0.0, Body(*size)))
        return tuple(found.values())
