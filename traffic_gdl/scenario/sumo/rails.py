"""A road on which vehicles are not steered, but move as SUMO moves them.

The front bumper keeps to a lane's line, and the body points from where that line is one length behind. To change lane,
the whole body slides sideways. Distances are those of the front bumper, in the metres that SUMO gives each lane.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import pairwise

from traffic_gdl.road.body import Body, Floats, Pose
from traffic_gdl.road.graph import Arc, Guidance, Road
from traffic_gdl.scenario.sumo.rail import Rail, Run
from traffic_gdl.scenario.sumo.rail_route import trace


@dataclass(frozen=True, eq=False)
class Rails(Road):
    runs: Mapping[Arc, tuple[Run, ...]] = field(default_factory=dict)
    """The runs of lane that each arc goes along."""

    @classmethod
    def of(cls, road: Road, runs: Mapping[Arc, tuple[Run, ...]], lane_changes: frozenset[Arc]) -> "Rails":
        """Puts a road on rails. Lanes go one way, so the arcs are all that is physically possible."""
        kept = {each.name: getattr(road, each.name) for each in fields(Road)}
        kept.update(edges=road.arcs, lane_changes=lane_changes)
        return cls(**kept, runs=runs)

    @cached_property
    def forks(self) -> frozenset[str]:
        leaving = Counter(arc[0] for arc in self.lane_arcs)
        return frozenset(name for name, count in leaving.items() if count > 1)

    @cached_property
    def changes(self) -> dict[Arc, tuple[str, ...]]:
        """For each arc of a lane change, the waypoints of all of that change."""
        on_lanes = {name for arc in self.lane_arcs for name in arc}
        following = {a: b for a, b in self.lane_changes if a not in on_lanes}
        chains = [list(arc) for arc in self.lane_changes if arc[0] in on_lanes]
        for chain in chains:
            while chain[-1] in following:
                chain.append(following[chain[-1]])
        return {arc: tuple(chain) for chain in chains for arc in pairwise(chain)}

    @cached_property
    def before(self) -> dict[Rail, list[Rail]]:
        """Maps each lane to the lanes that lead into it."""
        in_lane = self.lane_arcs
        arriving = defaultdict(list)
        for arc in in_lane:
            arriving[arc[1]].append(self.runs[arc][-1][0])
        joins = [(rail, self.runs[arc][0][0]) for arc in in_lane for rail in arriving[arc[0]]]
        joins += [(a[0], b[0]) for arc in in_lane for a, b in pairwise(self.runs[arc])]
        found = defaultdict[Rail, list[Rail]](list)
        for a, b in dict.fromkeys(joins):
            if a is not b:
                found[b].append(a)
        return found

    def guide(self, body: Body, pose: Floats, route: Sequence[str]) -> Guidance:
        return trace(self, body, pose, route)

    def locate(self, pose: Pose, destination: str | None = None) -> tuple[str | None, str]:
        """Finds a vehicle as `Road.locate` does, but one whose front has only just come on is at the first waypoint."""
        behind, start = super().locate(pose, destination)
        if behind is not None and not self.before[self.runs[behind, start][0][0]]:
            (x, y), heading = self.waypoints[behind], self.heading((behind, start))
            if (pose.x - x) * math.cos(heading) + (pose.y - y) * math.sin(heading) < 0:
                return None, behind
        return behind, start
