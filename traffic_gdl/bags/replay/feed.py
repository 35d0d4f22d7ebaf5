"""Turns a bag's messages into those that the actors take, each with its vehicle and all on one clock."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from traffic_gdl.bags import run
from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.bags.files.storage import Channel
from traffic_gdl.bags.parameters import Values, settings
from traffic_gdl.bags.replay.configuration import Configuration, node_of
from traffic_gdl.bags.replay.roadside import Roadside
from traffic_gdl.bags.replay.sources import (
    CLOUD,
    SENSOR_TYPES,
    TRANSFORMS,
    Source,
    find_sources,
    mount_of,
    vehicles_named,
)
from traffic_gdl.bags.replay.timeline import Timeline
from traffic_gdl.decision.decider import Decider
from traffic_gdl.perception import cloud
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Event, Odometry, Scan
from traffic_gdl.road.body import Body, Floats
from traffic_gdl.wire.convert import from_ros, time_from_ros, type_name
from traffic_gdl.wire.topics import TOPICS
from traffic_gdl.wire.trace import DecisionTrace

_KINDS = {type_name(kind): kind for kind in (*Decider.inputs, *Roadside.inputs, DecisionTrace)}
_MALFORMED = (RefusedError, AttributeError, TypeError, ValueError)


def is_wanted(channel: Channel, sensors: Collection[str] | None) -> bool:
    """Whether a replay uses this channel. `sensors`, if given, are the only odometry and lidar topics to use."""
    if channel.type in SENSOR_TYPES:
        return sensors is None or channel.topic in sensors
    is_static = channel.type == TRANSFORMS and channel.topic.endswith("tf_static")
    return channel.type in _KINDS or is_static or (channel.topic, channel.type) == (run.TOPIC, run.TYPE)


class Feed:
    def __init__(self, bag: Bag, configuration: Configuration, note: Callable[[str], None]) -> None:
        self._bag = bag
        self._configuration = configuration
        self._note = note
        self.sources = {each.vehicle: each for each in find_sources(bag, configuration.scenario, note)}
        self.frames = {name: self._frames(source) for name, source in self.sources.items()}
        """The sensor parameters that the bag itself gives."""
        self._routes: dict[str, tuple[type, str]] = {}
        for kind in (each for each in _KINDS.values() if each not in (Odometry, Scan)):
            for name in (*self.sources, *vehicles_named(bag)) if TOPICS[kind].per_vehicle else ("",):
                if bag.topics.get(TOPICS[kind].of(name)) == type_name(kind):
                    self._routes[TOPICS[kind].of(name)] = kind, name
        for name, source in self.sources.items():
            self._routes |= {source.odometry: (Odometry, name)} | ({source.lidar: (Scan, name)} if source.lidar else {})
        stamps = {topic: self._stamps(topic) for topic, (kind, _) in self._routes.items() if kind in (Odometry, Scan)}
        self._timeline = Timeline([stamps[source.odometry] for source in self.sources.values()])
        self._restamped = self._timeline.strays(stamps)
        self.ends = {name: self._timeline(stamps[source.odometry][-1, 0]) for name, source in self.sources.items()}
        """When each vehicle was last heard of."""
        if self._timeline.follows_stamps:
            note("the recorder had another clock than the odometry, so times are those of the odometry's stamps")
        for topic in self._restamped:
            note(f"the stamps on {topic} fit no clock, so the times of recording take their place")

    def has(self, kind: type, vehicle: str) -> bool:
        return TOPICS[kind].of(vehicle) in self._routes

    def values(self, vehicle: str) -> Values:
        """The parameters of the vehicle's decision node."""
        return self._configuration.of_vehicle(vehicle, "decision") | self.frames[vehicle]

    def drive(self, vehicle: str) -> list[Odometry]:
        """The odometry that the vehicle's decision node would accept, of the body's centre in the map frame."""
        sensors, found = Sensors(settings(SensorSettings(), self.values(vehicle), node_of(vehicle, "decision"))), []
        for _, _, message in self.messages([self.sources[vehicle].odometry]):
            with suppress(RefusedError):
                if isinstance(message, Odometry) and sensors.add(message) and sensors.latest:
                    found.append(sensors.latest)
        return found

    def messages(self, topics: Collection[str] | None = None) -> Iterator[tuple[float, bool, object]]:
        """Yields each message after its time, and whether it is unchanged and from the topic that a node would read."""
        for topic, recorded, received in self._bag.messages(topics or self._routes):
            (kind, vehicle), now = self._routes[topic], self._timeline(recorded)
            is_cloud = self._bag.topics[topic] == CLOUD
            try:
                message = self._scan(vehicle, received) if is_cloud else from_ros(kind, received, vehicle)
                if vehicle and message.vehicle != vehicle:
                    raise RefusedError(f"{topic} carries a message for {message.vehicle[:100]!r}")
            except _MALFORMED as error:
                cause = str(error) if isinstance(error, RefusedError) else f"a message on {topic} is malformed: {error}"
                yield now, False, Event(now, vehicle, "refused", cause)
                continue
            if topic in self._restamped:
                yield now, False, replace(message, stamp=now)
            else:
                yield now, not is_cloud and topic == TOPICS[kind].of(vehicle), message

    def _stamps(self, topic: str) -> Floats:
        rows = [(time, time_from_ros(each.header.stamp)) for _, time, each in self._bag.messages([topic])]
        return np.array(rows).reshape(-1, 2)

    def _frames(self, source: Source) -> Values:
        name, odometry = source.vehicle, self._bag.first(source.odometry)
        given = settings(SensorSettings(), self._configuration.of_vehicle(name, "decision"), node_of(name, "decision"))
        found: Values = {}
        if odometry.header.frame_id.rpartition("/")[2] not in (given.map_frame, given.odom_frame):
            found["odom_frame"] = odometry.header.frame_id
        if source.lidar:
            found["lidar_frame"] = frame = self._bag.first(source.lidar).header.frame_id
            if not any(given.lidar_mount) and (mount := mount_of(self._bag, odometry.child_frame_id, frame)):
                found["lidar_mount"] = mount
                self._note(f"the lidar_mount of {name} is {[round(each, 3) for each in mount]}, by /tf_static")
            if self._bag.topics[source.lidar] == CLOUD and not found.get("lidar_mount", given.lidar_mount)[2]:
                self._note(f"the lidar of {name} counts as lying on the ground; give its height in lidar_mount")
        return found

    def _scan(self, vehicle: str, received: Any) -> Scan:
        values, node, header = self.values(vehicle), node_of(vehicle, "decision"), received.header
        body, sensors = settings(Body(), values, node), settings(SensorSettings(), values, node)
        return cloud.scan_of(
            vehicle, time_from_ros(header.stamp), header.frame_id, cloud.points_of(received), body, sensors
        )
