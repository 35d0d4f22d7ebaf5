"""Finds each vehicle's sensors in a bag, whatever its topics and frames are called."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.bags.replay.sensing.frames import Frames
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Decision, Odometry, Report, Scan
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.wire.convert import time_from_ros, type_name
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.topics import TOPICS
from traffic_gdl.wire.trace import DecisionTrace
from traffic_gdl.wire.transforms import in_map

CLOUD = "sensor_msgs/msg/PointCloud2"
SENSOR_TYPES = (type_name(Odometry), type_name(Scan), CLOUD)


@dataclass(frozen=True)
class Source:
    vehicle: str
    odometry: str
    lidar: str | None


def vehicles_named(bag: Bag) -> list[str]:
    """The vehicles that our messages in the bag name. Topics do not tell, since ROS does not allow every name."""
    topics = [topic for kind in (DecisionTrace, Decision, Report) for topic in bag.of_type(type_name(kind))]
    return list(dict.fromkeys(name for topic in topics if (name := getattr(bag.first(topic), "vehicle", ""))))


def find_sources(bag: Bag, frames: Frames, scenario: Scenario | None, note: Callable[[str], None]) -> list[Source]:
    listed = [each.id for each in scenario.connected] if scenario else []
    odometries = [topic for topic in bag.of_type(type_name(Odometry)) if bag.first(topic)]
    lidars = [topic for kind in (type_name(Scan), CLOUD) for topic in bag.of_type(kind) if bag.first(topic)]
    ours = [name for name in dict.fromkeys([*listed, *vehicles_named(bag)]) if TOPICS[Odometry].of(name) in odometries]
    chosen: dict[str, str | None] = {TOPICS[Odometry].of(name): None for name in ours}
    # Of a vehicle's several lidars it takes a scan before a cloud, and else the one that seems to look ahead.
    for lidar in sorted(lidars, key=lambda each: (bag.topics[each] == CLOUD, *_oddness(each))) if odometries else ():
        odometry = min(odometries, key=lambda each: (-len(_owners(each) & _owners(lidar)), *_oddness(each)))
        if not any(namespace(name) in _owners(lidar) - _owners(odometry) for name in listed):
            chosen[odometry] = chosen.get(odometry) or lidar
    for odometry in sorted(odometries, key=_oddness):
        if odometry not in chosen and (not chosen or any(_are_siblings(odometry, other) for other in chosen)):
            chosen[odometry] = None
    names = {TOPICS[Odometry].of(name): name for name in ours}
    names |= _names(bag, frames, [topic for topic in chosen if topic not in names], scenario, set(ours))
    found = sorted(
        (Source(names[topic], topic, lidar) for topic, lidar in chosen.items()), key=lambda each: each.vehicle
    )
    for each in found:
        if each.vehicle not in ours or each.lidar not in (TOPICS[Scan].of(each.vehicle), None):
            note(f"{each.vehicle} has {each.odometry} and {each.lidar or 'no lidar'}")
    if unused := [topic for topic in (*odometries, *lidars) if topic not in (*chosen, *chosen.values())]:
        note(f"not used: {', '.join(unused)}; --topics chooses among them")
    return found


def _owners(topic: str) -> set[str]:
    return set(topic.strip("/").split("/")[:-1])


def _oddness(topic: str) -> tuple[bool, bool, int, str]:
    looks_back = any(word in topic.lower() for word in ("rear", "back", "left", "right"))
    return looks_back, not topic.endswith(("/odom", "/scan")), len(topic), topic


def _are_siblings(one: str, other: str) -> bool:
    """Whether two topics are alike in the way that /robot1/odom and /robot2/odom are."""
    parts, others = one.split("/"), other.split("/")
    return len(parts) == len(others) and parts[-1] == others[-1]


def _names(bag: Bag, frames: Frames, topics: list[str], scenario: Scenario | None, taken: set[str]) -> dict[str, str]:
    """Names each source: after the scenario's vehicle in its topic, or the one that starts nearest, or else anew."""
    names: dict[str, str] = {}
    for _, _, topic, name in sorted(_likelihoods(bag, frames, topics, scenario)) if scenario else ():
        if topic not in names and name not in taken:
            names[topic] = name
            taken.add(name)
    for topic in (each for each in topics if each not in names):
        parts = [part for part in topic.split("/")[:-1] if part and not part.startswith("odom")]
        name = parts[-1] if parts else "vehicle"
        names[topic] = topic if name in taken else name
        taken.add(names[topic])
    return names


def _likelihoods(
    bag: Bag, frames: Frames, topics: list[str], scenario: Scenario
) -> Iterator[tuple[bool, float, str, str]]:
    for topic in topics:
        first = bag.first(topic)
        at, stamp = first.pose.pose.position, time_from_ros(first.header.stamp)
        moved = in_map(frames.of(topic), SensorSettings.map_frame, first.header.frame_id, stamp)
        place = (at.x, at.y) if moved is None else (moved @ (at.x, at.y, at.z, 1.0))[:2]
        for each in scenario.connected:
            distance = math.dist(place, scenario.road.waypoints[each.start])
            yield namespace(each.id) not in _owners(topic), distance if distance >= 0 else math.inf, topic, each.id
