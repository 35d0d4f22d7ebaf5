"""Which topic carries each message, and how. It needs no ROS, so that bags can be read without one."""

from dataclasses import dataclass, field
from typing import Literal

from traffic_gdl.protocol import messages
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.unmanaged.right_of_way.messages import Surroundings, TurnSignal
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.trace import DecisionTrace

Owner = Literal["manager", "occupancy", "vehicle", "operator", "world"]
"""The world is whatever simulates or observes the run."""


@dataclass(frozen=True)
class Qos:
    depth: int
    reliable: bool = True
    latched: bool = False


# Best effort also matches a reliable publisher, so any sensor driver will do.
SENSOR = Qos(5, reliable=False)
_NEWEST = Qos(1)
# The next is out sooner than a lost one could be sent again, and to acknowledge each costs as much as to send it.
_STREAM = Qos(1, reliable=False)
_LATCHED = Qos(1, latched=True)
_EVERY = Qos(200)
# What a node says as it starts comes before anyone has discovered it.
_KEPT = Qos(200, latched=True)
# No part of a trace may be lost to late discovery or a slow recorder.
_TRACE = Qos(400, latched=True)


@dataclass(frozen=True)
class Topic:
    name: str
    """One that begins with a slash is in the manager's namespace, and any other in each vehicle's."""
    qos: Qos
    owners: tuple[Owner, ...]
    """Who publishes it."""

    @property
    def per_vehicle(self) -> bool:
        return not self.name.startswith("/")

    @property
    def publishing_qos(self) -> Qos:
        """The publisher's QoS. It is always reliable, which matches a subscriber of either kind."""
        return Qos(self.qos.depth, latched=self.qos.latched)

    def of(self, vehicle: str) -> str:
        """Its name under a manager at the root, which is also its name in a bag."""
        return Namespaces().of(self, vehicle)


@dataclass
class Namespaces:
    """Where the topics of one junction are. Each namespace is a prefix: `/a/b`, or nothing for the root."""

    manager: str = ""
    elsewhere: dict[str, str] = field(default_factory=dict)
    """The namespace of each vehicle that is not simply under its name in the manager's."""

    def home_of(self, vehicle: str) -> str:
        return self.elsewhere.get(vehicle) or f"{self.manager}/{namespace(vehicle)}"

    def frame_of(self, vehicle: str, part: str) -> str:
        """The name of one of a simulated vehicle's frames."""
        return f"{self.home_of(vehicle)}/{part}".lstrip("/")

    def of(self, topic: Topic, vehicle: str = "") -> str:
        return f"{self.home_of(vehicle)}/{topic.name}" if topic.per_vehicle else self.manager + topic.name


TOPICS: dict[type, Topic] = {
    messages.Odometry: Topic("odom", SENSOR, ("world", "vehicle")),
    messages.Scan: Topic("scan", SENSOR, ("world", "vehicle")),
    messages.HumanDriver: Topic("human_driver", SENSOR, ("world", "vehicle")),
    messages.RoadCondition: Topic("road_condition", _NEWEST, ("world", "vehicle")),
    Surroundings: Topic("surroundings", SENSOR, ("world", "vehicle")),
    TurnSignal: Topic("turn_signal", _NEWEST, ("vehicle",)),
    messages.Command: Topic("cmd_vel", _STREAM, ("vehicle",)),
    messages.Decision: Topic("decision", _STREAM, ("vehicle",)),
    DecisionTrace: Topic("decision_trace", _TRACE, ("vehicle",)),
    messages.Course: Topic("course", _LATCHED, ("vehicle",)),
    messages.Report: Topic("report", _STREAM, ("vehicle",)),
    messages.Authority: Topic("authority", _NEWEST, ("manager",)),
    messages.Offer: Topic("offer", _NEWEST, ("manager",)),
    messages.Proposal: Topic("proposal", _NEWEST, ("vehicle",)),
    messages.Verdict: Topic("verdict", _NEWEST, ("manager",)),
    messages.Announcement: Topic("/announcements", _EVERY, ("vehicle",)),
    messages.Beacon: Topic("/v2v/beacons", _EVERY, ("vehicle",)),
    messages.Bulletin: Topic("/v2v/bulletins", _EVERY, ("vehicle",)),
    messages.ObjectList: Topic("/roadside/objects", Qos(20, reliable=False), ("world", "operator")),
    messages.Occupancy: Topic("/occupancy", _NEWEST, ("occupancy",)),
    messages.Event: Topic("/events", _KEPT, ("manager", "occupancy", "vehicle", "world")),
    messages.ManagerStatus: Topic("/manager/status", _EVERY, ("manager",)),
    messages.RulebookText: Topic("/manager/rulebook", _LATCHED, ("manager",)),
    messages.Release: Topic("/manager/release", _EVERY, ("operator", "world")),
    messages.RtaProposal: Topic("/rta/proposal", _EVERY, ("operator",)),
    messages.RtaVerdict: Topic("/rta/verdict", _EVERY, ("manager",)),
    messages.Closure: Topic("/rta/closure", _EVERY, ("operator", "world")),
    PlanTime: Topic("/manager/plan_time", _EVERY, ("manager",)),
}

MARKERS = {
    name: Topic(f"/markers/{name}", _LATCHED if name == "road" else _NEWEST, ("world",))
    for name in ("road", "occupancy", "plans", "authorities")
}
"""They carry visualization_msgs/MarkerArray, which no actor knows of."""
START = Topic("/observer/start", _LATCHED, ("world",))
"""The time at which the run began, as builtin_interfaces/Time. Departure times count from it."""
TF, TF_STATIC = Topic("/tf", Qos(100), ("world", "vehicle")), Topic("/tf_static", _KEPT, ("world", "vehicle"))
"""These are at the root, whatever the manager's namespace is."""
CLIENT_OUTPUTS = ("cmd_vel", "stop_point", "allowed_speed")
"""What the client node tells a vehicle's own software, in standard messages."""
RELOAD_RULES = "manager/reload_rules"
"""The manager's service."""
