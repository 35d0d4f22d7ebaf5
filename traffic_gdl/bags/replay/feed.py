"""Turns a bag's messages into those that the actors take, each with its vehicle and all on one clock."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from traffic_gdl.bags import run
from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.bags.files.storage import Channel
from traffic_gdl.bags.parameters import Values, settings
from traffic_gdl.bags.replay.configuration import Configuration, node_of
from traffic_gdl.bags.replay.roadside import Roadside
from traffic_gdl.bags.replay.sensing.clock_jumps import SteadyClock, jumps_in
from traffic_gdl.bags.replay.sensing.frames import TRANSFORMS, Frames
from traffic_gdl.bags.replay.sensing.rig import Rig
from traffic_gdl.bags.replay.sensing.sources import CLOUD, SENSOR_TYPES, Source, find_sources, vehicles_named
from traffic_gdl.bags.replay.sensing.timeline import Timeline
from traffic_gdl.decision.decider import Decider
from traffic_gdl.perception import cloud
from traffic_gdl.perception.sensors import Sensors, SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Course, Event, Odometry, Scan
from traffic_gdl.road.body import Body, Floats
from traffic_gdl.wire.convert import from_ros, time_from_ros, type_name
from traffic_gdl.wire.topics import TOPICS
from traffic_gdl.wire.trace import DecisionTrace

_KINDS = {type_name(kind): kind for kind in (*Decider.inputs, *Roadside.inputs, DecisionTrace)}
_MALFORMED = (RefusedError, AttributeError, TypeError, ValueError)
_SILENCE = 2.0  # s
_MOST_TOLD = 10


def is_wanted(channel: Channel, sensors: Collection[str] | None) -> bool:
    """Whether a replay uses this channel. `sensors`, if given, are the only odometry and lidar topics to use."""
    if channel.type in SENSOR_TYPES:
        return sensors is None or channel.topic in sensors
    return channel.type in (*_KINDS, TRANSFORMS) or (channel.topic, channel.type) == (run.TOPIC, run.TYPE)


class Feed:
    def __init__(self, bag: Bag, configuration: Configuration, note: Callable[[str], None]) -> None:
        self._bag = bag
        self._configuration = configuration
        self._note = note
        frames = Frames(bag, note)
        self.sources = {each.vehicle: each for each in find_sources(bag, frames, configuration.scenario, note)}
        self._routes: dict[str, tuple[type, str]] = {}
        for kind in (each for each in _KINDS.values() if each not in (Odometry, Scan)):
            for name in (*self.sources, *vehicles_named(bag)) if TOPICS[kind].per_vehicle else ("",):
                if bag.topics.get(TOPICS[kind].of(name)) == type_name(kind):
                    self._routes[TOPICS[kind].of(name)] = kind, name
        for name, source in self.sources.items():
            self._routes |= {source.odometry: (Odometry, name)} | ({source.lidar: (Scan, name)} if source.lidar else {})
        self._clocks: dict[str, SteadyClock] = {}
        stamps = {topic: rows for each in self.sources.values() for topic, rows in self._steady_stamps(each).items()}
        self._timeline = Timeline([stamps[source.odometry] for source in self.sources.values()])
        self._restamped = self._timeline.strays(stamps)
        self.ends = {name: self._timeline(stamps[source.odometry][-1, 0]) for name, source in self.sources.items()}
        """When each vehicle was last heard of."""
        if self._timeline.follows_stamps:
            note("the recorder had another clock than the odometry, so times are those of the odometry's stamps")
        for topic in self._restamped:
            note(f"the stamps on {topic} fit no clock, so the times of recording take their place")
        self._rigs: dict[str, Rig] = {}
        self._mended: dict[str, list[Odometry]] = {}
        """For a topic of odometry, what takes the place of each message that is well formed."""
        for source in self.sources.values():
            self._rig_up(source, frames)
        self.frames = {name: rig.values for name, rig in self._rigs.items()}
        """The sensor parameters that the bag itself gives."""

    def is_foreign(self, vehicle: str) -> bool:
        """Whether no node of ours was recorded reading its sensors. If one was, they are replayed as it got them."""
        return run.TOPIC not in self._bag.topics and not self.has(DecisionTrace, vehicle)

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
        mended = {topic: iter(drive) for topic, drive in self._mended.items()}
        for topic, recorded, received in self._bag.messages(topics or self._routes):
            (kind, vehicle), now = self._routes[topic], self._timeline(recorded)
            try:
                message, is_unchanged = self._converted(topic, recorded, received)
            except _MALFORMED as error:
                cause = str(error) if isinstance(error, RefusedError) else f"a message on {topic} is malformed: {error}"
                yield now, False, Event(now, vehicle, "refused", cause)
                continue
            if topic in mended:
                yield now, False, next(mended[topic])
            else:
                yield now, is_unchanged and topic == TOPICS[kind].of(vehicle), message

    def _converted(self, topic: str, recorded: float, received: Any) -> tuple[Any, bool]:
        """The message, and whether it is unchanged."""
        (kind, vehicle), is_cloud = self._routes[topic], self._bag.topics[topic] == CLOUD
        if is_cloud:
            return self._scan(vehicle, self._stamp(topic, recorded, received), received), False
        message = original = from_ros(kind, received, vehicle)
        if vehicle and message.vehicle != vehicle:
            raise RefusedError(f"{topic} carries a message for {message.vehicle[:100]!r}")
        if kind in (Odometry, Scan) and (stamp := self._stamp(topic, recorded, received)) != message.stamp:
            message = replace(message, stamp=stamp)
        if kind is Scan:
            message = self._rigs[vehicle].steadied_scan(message)
        return message, message is original

    def _stamp(self, topic: str, recorded: float, received: Any) -> float:
        if topic in self._restamped:
            return self._timeline(recorded)
        clock, stamp = self._clocks.get(self._routes[topic][1]), time_from_ros(received.header.stamp)
        return clock(recorded, stamp) if clock else stamp

    def _steady_stamps(self, source: Source) -> dict[str, Floats]:
        """For each of its sensors, rows of the time of recording and the stamp. Jumps and silences are noted."""
        found = {
            topic: np.array([(time, time_from_ros(each.header.stamp)) for _, time, each in self._bag.messages([topic])])
            for topic in filter(None, (source.odometry, source.lidar))
        }
        if not self.is_foreign(source.vehicle):
            return found
        clock = self._clocks[source.vehicle] = SteadyClock(found[source.odometry])
        for topic, rows in found.items():
            clock.allow_for(rows)
            elapsed = rows[:, 0] - rows[0, 0]
            told = [
                f"{'forward' if seconds > 0 else 'back'} by {abs(seconds):.1f} s after {elapsed[row]:.1f} s"
                for row, seconds in jumps_in(rows)
            ]
            if told:
                self._note(f"the stamps on {topic} jump {_few(told)}; they are shifted so that time runs on")
            rows[:, 1] = [clock(*row) for row in rows]
            waits = np.diff(rows[:, 1] if np.ptp(rows[:, 1]) else rows[:, 0])
            if told := [f"{waits[n]:.1f} s after {waits[:n].sum():.1f} s" for n in np.flatnonzero(waits > _SILENCE)]:
                self._note(f"{topic} is silent, or all clocks jump forward, for {_few(told)}")
        return found

    def _rig_up(self, source: Source, frames: Frames) -> None:
        name, is_foreign = source.vehicle, self.is_foreign(source.vehicle)
        given = settings(SensorSettings(), self._configuration.of_vehicle(name, "decision"), node_of(name, "decision"))
        tree = frames.of(source.odometry, self._clocks.get(name))
        rig = self._rigs[name] = Rig(name, given, tree, self._bag.first(source.odometry), self._note)
        if is_foreign:
            rig.find_base()
            drive = []
            for topic, recorded, received in self._bag.messages([source.odometry]):
                with suppress(*_MALFORMED):
                    drive.append((self._converted(topic, recorded, received)[0], received))
            # Odometry's own frame is the smoother, so it stays where there is no road and nobody else.
            needs_map = self._configuration.scenario is not None or len(self.sources) > 1
            needs_map = needs_map and not self.has(Course, name)  # A driver of ours made that without the transforms.
            self._mended[source.odometry] = rig.mended(drive, needs_map=needs_map)
        for topic, recorded, received in islice(self._bag.messages([source.lidar or ""]), 1):
            stamp, is_cloud = self._stamp(topic, recorded, received), self._bag.topics[topic] == CLOUD
            rig.find_mount(received.header.frame_id, stamp, is_cloud=is_cloud, is_foreign=is_foreign)

    def _scan(self, vehicle: str, stamp: float, received: Any) -> Scan:
        values, node = self.values(vehicle), node_of(vehicle, "decision")
        body, sensors = settings(Body(), values, node), settings(SensorSettings(), values, node)
        points = self._rigs[vehicle].steadied(cloud.points_of(received), stamp)
        return cloud.scan_of(vehicle, stamp, received.header.frame_id, points, body, sensors)


def _few(items: list[str]) -> str:
    return ", ".join(items[:_MOST_TOLD]) + (f" and {len(items) - _MOST_TOLD} more times" if items[_MOST_TOLD:] else "")
