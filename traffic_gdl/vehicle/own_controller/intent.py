"""The newest path from a vehicle's own planner, and where on it the vehicle is."""

import math

import numpy as np
import shapely

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.road import corridor
from traffic_gdl.road.body import Body, Floats, Pose
from traffic_gdl.road.corridor import Line

_MOST_POINTS = 200_000
_LEAD_IN = 2  # lengths by which a vehicle may stand short of its path's start
_SIMPLIFIED = 0.1  # of the tolerance


class Intent:
    def __init__(self, points: Floats, pose: Pose, body: Body, tolerance: float) -> None:
        """Raises RefusedError for a path that makes no sense."""
        if not (np.abs(points) < 1e8).all():
            raise RefusedError("its path holds a figure that is not a number")
        self._tolerance = tolerance
        envelope = corridor.envelope_of(body, tolerance)
        self._reach = corridor.allowance(body, tolerance) + corridor.GATED * envelope.margin
        try:
            self._line = Line(_led_in(points, pose, envelope, tolerance), envelope.step, _MOST_POINTS)
        except ValueError as error:
            raise RefusedError(f"its path cannot be taken: {error}") from None
        self._place, self.distance = self._line.find(pose, self._reach)
        """How far the vehicle is from it."""

    @property
    def is_in_reach(self) -> bool:
        return self.distance <= self._reach

    @property
    def remaining(self) -> float:
        return (len(self._line.points) - 1 - self._place) * self._line.step

    def locate(self, pose: Pose) -> None:
        line, first = self._line, int(self._place)
        place, self.distance = corridor.nearest(line.points, pose, first, first + 2 + int(3 * self._reach / line.step))
        if not self.is_in_reach:
            place, self.distance = line.find(pose, self._reach, first)
        if self.is_in_reach:
            self._place = max(self._place, place)

    def rest(self) -> Floats:
        """What is left of it, in as few points as will do. Of a long one, that is what one announcement holds."""
        points = self._ahead()
        if len(points) < 2:
            return points
        simple = shapely.simplify(shapely.linestrings(points), _SIMPLIFIED * self._tolerance, preserve_topology=False)
        return np.asarray(shapely.get_coordinates(simple))

    def is_like(self, other: "Intent") -> bool:
        """Whether the rests of the two keep within the tolerance of each other. Planners repeat a path like that."""
        mine, theirs, apart = self._ahead(), other._ahead(), math.dist(self._line.points[-1], other._line.points[-1])
        if min(len(mine), len(theirs)) < 2 or apart > self._reach + self._line.step:
            return apart <= self._line.step
        # Where long ones are cut off, either may go a little further.
        mine, theirs = mine[: corridor.MOST_POSES // 2], theirs[: corridor.MOST_POSES // 2]
        lines = shapely.linestrings(self.rest()), shapely.linestrings(other.rest())
        gaps = (
            shapely.distance(shapely.points(points), line).max()
            for points, line in zip((theirs, mine), lines, strict=True)
        )
        return bool(max(gaps) <= self._reach)

    def _ahead(self) -> Floats:
        return self._line.beyond(self._place)[: corridor.MOST_POSES]


def _led_in(points: Floats, pose: Pose, envelope: Body, tolerance: float) -> Floats:
    """With the vehicle's place put first, if it stands a little short of the start."""
    lead = points[0] - (pose.x, pose.y)
    onward = next((point - points[0] for point in points if math.dist(point, points[0]) > tolerance), lead)
    gap = float(np.linalg.norm(lead))
    is_in_line = lead @ onward > math.cos(math.pi / 4) * gap * np.linalg.norm(onward)
    is_short = is_in_line and tolerance / 2 < gap <= _LEAD_IN * envelope.length
    return np.vstack([(pose.x, pose.y), points]) if is_short else points
