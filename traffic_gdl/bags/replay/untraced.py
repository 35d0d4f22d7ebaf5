"""Deciders for the vehicles that left no trace. They take the bag's messages in the bag's order."""

from collections.abc import Callable

from traffic_gdl.bags.parameters import settings
from traffic_gdl.bags.replay.configuration import Configuration, node_of
from traffic_gdl.bags.replay.driven import DrivenWay
from traffic_gdl.bags.replay.feed import Feed
from traffic_gdl.decision.decider import Decider
from traffic_gdl.protocol.actor import deliver
from traffic_gdl.protocol.messages import Course, Odometry, Report
from traffic_gdl.road.body import Body, Limits
from traffic_gdl.wire.trace import DecisionTrace

_STALE = 0.5  # s after which a vehicle that gives no pose is an object like any other


class Untraced:
    def __init__(
        self, feed: Feed, configuration: Configuration, tell: Callable[[object], None], note: Callable[[str], None]
    ) -> None:
        self._feed = feed
        self._tell = tell
        self._deciders: dict[str, Decider] = {}
        self._ways: dict[str, DrivenWay] = {}
        self._latest: dict[str, Odometry] = {}
        listed = {each.id for each in configuration.scenario.connected} if configuration.scenario else set()
        values = {name: (feed.values(name), node_of(name, "decision")) for name in feed.sources}
        self._bodies = {name: settings(Body(), *values[name]) for name in feed.sources}
        for name, source in feed.sources.items():
            if source.lidar and not feed.has(DecisionTrace, name):
                self._deciders[name] = configuration.decider(name, values[name][0])
                if name not in listed:
                    body = self._bodies[name]
                    note(f"{name} counts as {body.length:g} m by {body.width:g} m; --params can set length and width")
        unsteered = [name for name in self._deciders if not (feed.has(Course, name) and feed.has(Report, name))]
        drives = {name: feed.drive(name) for name in feed.sources} if unsteered else {}
        self._poses = {(name, each.stamp): each for name, drive in drives.items() for each in drive}
        for name in (each for each in unsteered if drives[each]):
            self._ways[name] = DrivenWay(name, self._bodies[name], settings(Limits(), *values[name]), drives[name])

    def receive(self, message: object, now: float) -> None:
        name, inputs = getattr(message, "vehicle", ""), [message]
        if isinstance(message, Odometry) and (pose := self._poses.pop((name, message.stamp), None)):
            self._latest = {each: last for each, last in self._latest.items() if pose.stamp - last.stamp < _STALE}
            self._latest[name] = pose
            if way := self._ways.get(name):
                others = [(self._bodies[each], last.pose) for each, last in self._latest.items() if each != name]
                inputs += [way.course, way.report(pose, others)]
        elif isinstance(message, Course | Report) and name in self._ways:
            return
        if name in self._deciders and isinstance(message, Decider.inputs):
            for each in inputs:
                for sent in deliver(self._deciders[name], each, now):
                    self._tell(sent)

    def update(self, now: float) -> None:
        for name, decider in self._deciders.items():
            # A vehicle whose recording has ended has not lost its sensors.
            for sent in decider.update(now) if now <= self._feed.ends[name] else ():
                self._tell(sent)
