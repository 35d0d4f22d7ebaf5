"""Draws the road, the occupancy, plans and authorities for RViz, and does no work for a topic that nobody reads."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.clock import Clock, ClockType
from visualization_msgs.msg import Marker, MarkerArray

from traffic_gdl.planning.setup import Setup
from traffic_gdl.protocol.messages import Occupancy, Occupant
from traffic_gdl.report.board import Board
from traffic_gdl.report.chronicle import level_of
from traffic_gdl.report.page import LANE
from traffic_gdl.road.body import Floats
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.signals.programs import AMBER, GIVE_WAY, GREEN, RED
from traffic_gdl.ros.qos import profile
from traffic_gdl.ros.shell import Shell
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import MARKERS, TOPICS

_PERIOD = 0.2  # s of wall time
_STRIDE = 3  # poses of a course from one point of its line to the next
_COLOURS = {
    "lane": (0.3, 0.33, 0.37, 1.0),
    "marking": (0.65, 0.69, 0.73, 1.0),
    "text": (1.0, 1.0, 1.0, 1.0),
    "vehicle": (0.44, 0.69, 1.0, 1.0),
    "occupied": (0.94, 0.55, 1.0, 0.5),
    "authority": (0.24, 0.84, 0.6, 0.5),
    "open": (0.24, 0.84, 0.6, 1.0),
    "red": (1.0, 0.25, 0.25, 1.0),
    "orange": (1.0, 0.6, 0.2, 1.0),
    "yellow": (0.96, 0.81, 0.1, 1.0),
}
_LIGHTS = {
    RED: (Marker.CUBE, "red"),
    AMBER: (Marker.CYLINDER, "orange"),
    GREEN: (Marker.SPHERE, "open"),
    GIVE_WAY: (Marker.CYLINDER, "open"),
}
_SOLIDS = (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER, Marker.TEXT_VIEW_FACING)
# From the ground up, so that no two flat things share a plane.
_LAYERS = ("lane", "marking", "occupied", "authority", "plan", "body", "sign", "text")


class Markers:
    """Publishes the markers from the node that writes the run's folder, which hears most of what they show anyway."""

    def __init__(self, node: Shell, setup: Setup, board: Callable[[], Board | None], frame: str) -> None:
        self._node = node
        self._present_board = board
        self._board: Board
        self._frame = frame
        self._road = setup.road
        self._width = min(setup.sizes).width
        self._outlets = {
            name: node.create_publisher(MarkerArray, node.names.of(topic), profile(topic.qos))
            for name, topic in MARKERS.items()
        }
        self._drawers: dict[str, Callable[[], Iterable[Any]]] = {
            "road": self._draw_road,
            "occupancy": self._draw_occupancy,
            "plans": self._draw_plans,
            "authorities": self._draw_authorities,
        }
        self._road_readers = 0
        self._inlet: Any = None
        self._occupancy: Any = None
        # Simulation time may stand still, as before the run begins.
        node.create_timer(_PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish(self) -> None:
        if (board := self._present_board()) is None:
            return
        self._board = board
        readers = {name: outlet.get_subscription_count() for name, outlet in self._outlets.items()}
        self._listen(wanted=bool(readers["occupancy"]))
        # The road never changes, so it is sent only for a new reader.
        before, self._road_readers = self._road_readers, readers["road"]
        for name, count in readers.items():
            if count > (before if name == "road" else 0):
                # RViz complains of a list with no points.
                drawn = [each for each in self._drawers[name]() if each.points or each.type in _SOLIDS]
                for number, marker in enumerate(drawn, 1):
                    marker.id = number
                self._outlets[name].publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *drawn]))

    def _listen(self, *, wanted: bool) -> None:
        topic = TOPICS[Occupancy]
        if wanted and self._inlet is None:
            kind, qos = convert.ros_type(Occupancy), profile(topic.qos)
            self._inlet = self._node.create_subscription(kind, self._node.names.of(topic), self._keep, qos)
        elif not wanted and self._inlet is not None:
            self._node.destroy_subscription(self._inlet)
            self._inlet = self._occupancy = None

    def _keep(self, occupancy: Any) -> None:
        self._occupancy = occupancy

    def _draw_road(self) -> Iterator[Any]:
        road, width = self._road, self._width
        lanes = [pair for arc in road.arcs if arc not in road.lane_changes for pair in pairwise(road.shape(arc))]
        surface = (corner for pair in lanes for corner in _strip(np.array(pair), LANE * width / 2))
        yield self._marker("lanes", Marker.TRIANGLE_LIST, "lane", "lane", (1.0, 1.0, 1.0), surface)
        lines = [point for arc in road.arcs for pair in pairwise(road.shape(arc)) for point in pair]
        for arc in road.arcs:
            (x, y), heading = road.waypoints[arc[1]], road.final_heading(arc)
            for turn in (heading - 0.4, heading + 0.4):
                lines += [(x, y), (x - width / 2 * math.cos(turn), y - width / 2 * math.sin(turn))]
        yield self._marker("arcs", Marker.LINE_LIST, "marking", "marking", (width / 20, 0.0, 0.0), lines)
        zebras = (corner for each in road.crossings.values() for corner in _stripes(each, width / 4))
        yield self._marker("crossings", Marker.TRIANGLE_LIST, "marking", "marking", (1.0, 1.0, 1.0), zebras)
        for name, place in road.waypoints.items():
            yield self._text("names", name, place, "marking", 0.45)

    def _draw_occupancy(self) -> Iterator[Any]:
        """Draws vehicles and objects. With no occupancy node, vehicles are drawn where they report that they are."""
        board, width = self._board, self._width
        reported = (
            Occupant(name, "", each.report.pose, board.setting.travellers[name].body)
            for name, each in board.dossiers.items()
            if each.report and not each.report.left
        )
        seen = convert.from_ros(Occupancy, self._occupancy) if self._occupancy else Occupancy(0, tuple(reported), ())
        for each in seen.vehicles:
            dossier, place = board.dossiers.get(each.vehicle), (each.pose.x, each.pose.y)
            level = level_of(dossier.decision) if dossier and dossier.decision else ""
            size = (each.body.length, each.body.width, width / 10)
            yield self._solid("vehicles", Marker.CUBE, level or "vehicle", "body", size, place, each.pose.yaw)
            yield self._text("names", f"{each.vehicle} ({level})" if level else each.vehicle, place, "text", 0.7)
        for sighting in seen.objects:
            outline = sighting.outline.reshape(-1, 2)
            yield self._marker("objects", Marker.CUBE_LIST, "orange", "body", (width / 5,) * 3, outline)
        names = {each.waypoint for each in seen.vehicles} | {each.waypoint for each in seen.objects}
        for name in sorted(names & self._road.waypoints.keys()):
            size, place = (LANE * width, LANE * width, width / 100), self._road.waypoints[name]
            yield self._solid("waypoints", Marker.CYLINDER, "occupied", "occupied", size, place)

    def _draw_plans(self) -> Iterator[Any]:
        for _, line in self._courses(granted=False):
            yield self._marker("plans", Marker.LINE_STRIP, "vehicle", "plan", (self._width / 8, 0.0, 0.0), line)

    def _draw_authorities(self) -> Iterator[Any]:
        board, road, size = self._board, self._road, (self._width * 0.7,) * 3
        for name, line in self._courses(granted=True):
            across = (board.setting.travellers[name].body.width, 0.0, 0.0)
            yield self._marker("authorities", Marker.LINE_STRIP, "authority", "authority", across, line)
        for arc, is_open in board.signals.items():
            if road.waypoints.keys() >= set(arc):
                start, towards = np.array(road.shape(arc)[:2])
                look = (Marker.SPHERE, "open") if is_open else (Marker.CUBE, "red")
                yield self._solid("signals", *look, "sign", size, start + (towards - start) / 3, road.heading(arc))
        beside = Counter[str]()
        for arc, _, aspect in board.lights_by_line():
            beside[arc[0]] += 1
            heading, kerb = road.heading(arc), 1 if road.drives_on == "left" else -1
            aside = kerb * (0.5 + beside[arc[0]]) * self._width * np.array([-math.sin(heading), math.cos(heading)])
            yield self._solid("lights", *_LIGHTS[aspect], "sign", size, road.waypoints[arc[0]] + aside, heading)
        for x, y in road.points(sorted(board.closed & road.waypoints.keys())):
            cross = [(x + dx * size[0], y + dy * size[0]) for dx, dy in ((-1, -1), (1, 1), (-1, 1), (1, -1))]
            yield self._marker("closures", Marker.LINE_LIST, "red", "sign", (self._width / 4, 0.0, 0.0), cross)

    def _courses(self, *, granted: bool) -> Iterator[tuple[str, Floats]]:
        """Each vehicle's line from where it is to the end of its plan, or if `granted`, to where its front may come."""
        for name, dossier in self._board.dossiers.items():
            if dossier.is_on_course and dossier.course and dossier.report:
                path, finish = dossier.course.path, dossier.course.finish
                last = path.index(finish) if finish >= 0 else path.last
                last = min(last, path.index(dossier.report.limit)) if granted else last
                line = path.poses[[*range(path.index(dossier.report.progress), last, _STRIDE), last], :2]
                if granted:
                    nose, yaw = self._board.setting.travellers[name].body.length / 2, path.poses[last, 2]
                    line = np.vstack([line, line[-1] + nose * np.array([math.cos(yaw), math.sin(yaw)])])
                if len(line) > 1:
                    yield name, line

    def _marker(
        self, space: str, kind: int, colour: str, layer: str, size: Sequence[float], points: Iterable[Any] = ()
    ) -> Any:
        """Makes a marker. Its stamp stays zero, so that RViz draws it whichever clock RViz goes by."""
        marker = Marker(ns=space, type=kind, points=[Point(x=float(x), y=float(y)) for x, y in points])
        marker.header.frame_id = self._frame
        marker.pose.position.z = _LAYERS.index(layer) * self._width / 10
        marker.scale.x, marker.scale.y, marker.scale.z = map(float, size)
        marker.color.r, marker.color.g, marker.color.b, marker.color.a = _COLOURS[colour]
        return marker

    def _solid(
        self, space: str, kind: int, colour: str, layer: str, size: Sequence[float], place: Any, yaw: float = 0.0
    ) -> Any:
        marker = self._marker(space, kind, colour, layer, size)
        marker.pose.position.x, marker.pose.position.y = map(float, place)
        marker.pose.orientation.z, marker.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return marker

    def _text(self, space: str, text: str, place: Sequence[float], colour: str, widths: float) -> Any:
        height, above = widths * self._width, (place[0], place[1] + 1.5 * widths * self._width)
        marker = self._solid(space, Marker.TEXT_VIEW_FACING, colour, "text", (0.0, 0.0, height), above)
        marker.text = text.encode("ascii", "replace").decode()  # RViz's font has little else.
        return marker


def _stripes(crossing: Crossing, breadth: float) -> Iterator[tuple[float, float]]:
    """Two triangles for each."""
    for start in np.arange(0.0, crossing.length - breadth, 2 * breadth).tolist():
        for across, side in ((0, -1), (1, -1), (1, 1), (0, -1), (1, 1), (0, 1)):
            yield crossing.place(complex(start + across * breadth, side * crossing.width / 2))


def _strip(ends: Floats, half: float) -> Floats:
    """Two triangles along a line. They reach a little beyond its ends, which closes the gaps in a bend."""
    along = (ends[1] - ends[0]) * half / max(math.dist(*ends), 1e-9)
    start, end, left = ends[0] - along / 4, ends[1] + along / 4, np.array([-along[1], along[0]])
    return np.array([start - left, end - left, end + left, start - left, end + left, start + left])
