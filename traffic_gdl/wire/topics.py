"""Which topic carries each message, and how. It needs no ROS, so that bags can be read without one."""

from dataclasses import dataclass

from traffic_gdl.protocol import messages
from traffic_gdl.report.stopwatch import PlanTime
from traffic_gdl.unmanaged.right_of_way.messages import Surroundings, TurnSignal
from traffic_gdl.wire.names import namespace
from traffic_gdl.wire.trace import DecisionTrace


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
    """One that does not begin with a slash is in each vehicle's namespace."""
    qos: Qos

    @property
    def per_vehicle(self) -> bool:
        return not self.name.startswith("/")

    @property
    def publishing_qos(self) -> Qos:
        """The publisher's QoS. It is always reliable, which matches a subscriber of either kind."""
        return Qos(self.qos.depth, latched=self.qos.latched)

    def of(self, vehicle: str) -> str:
        return f"/{namespace(vehicle)}/{self.name}" if self.per_vehicle else self.name


TOPICS: dict[type, Topic] = {
    messages.Odometry: Topic("odom", SENSOR),
    messages.Scan: Topic("scan", SENSOR),
    messages.HumanDriver: Topic("human_driver", SENSOR),
    messages.RoadCondition: Topic("road_condition", _NEWEST),
    Surroundings: Topic("surroundings", SENSOR),
    TurnSignal: Topic("turn_signal", _NEWEST),
    messages.Command: Topic("cmd_vel", _STREAM),
    messages.Decision: Topic("decision", _STREAM),
    DecisionTrace: Topic("decision_trace", _TRACE),
    messages.Course: Topic("course", _LATCHED),
    messages.Report: Topic("report", _STREAM),
    messages.Authority: Topic("authority", _NEWEST),
    messages.Offer: Topic("offer", _NEWEST),
    messages.Proposal: Topic("proposal", _NEWEST),
    messages.Verdict: Topic("verdict", _NEWEST),
    messages.Announcement: Topic("/announcements", _EVERY),
    messages.Beacon: Topic("/v2v/beacons", _EVERY),
    messages.Bulletin: Topic("/v2v/bulletins", _EVERY),
    messages.Occupancy: Topic("/occupancy", _NEWEST),
    messages.Event: Topic("/events", _KEPT),
    messages.ManagerStatus: Topic("/manager/status", _EVERY),
    messages.Release: Topic("/manager/release", _EVERY),
    messages.RtaProposal: Topic("/rta/proposal", _EVERY),
    messages.RtaVerdict: Topic("/rta/verdict", _EVERY),
    messages.Closure: Topic("/rta/closure", _EVERY),
    PlanTime: Topic("/manager/plan_time", _EVERY),
}

MARKERS = {
    name: Topic(f"/markers/{name}", _LATCHED if name == "road" else _NEWEST)
    for name in ("road", "occupancy", "plans", "authorities")
}
"""They carry visualization_msgs/MarkerArray, which no actor knows of."""
