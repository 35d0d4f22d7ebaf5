"""The space around a path that a vehicle's own controller follows, which it does only to within a tolerance.

Such a vehicle cuts corners, and may turn on the spot. So near a bend it may have any heading that the path has there.
"""

import math

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from traffic_gdl.road.body import WIDEST_MARGIN, Body, Floats, Indices, Pose, as_array
from traffic_gdl.road.path import Path

MOST_POSES = 3000
"""In one announcement. The manager takes a few tenths of a second over that many."""
# Shares of the envelope's margin. Its last eighth is for the gaps between swung poses.
GATED = 0.7
"""The gate keeps a vehicle able to stop within this much."""
ASTRAY = 0.875
_IN_LINE = 0.6


def allowance(body: Body, tolerance: float) -> float:
    """By how much a body is grown to its envelope, whose margin then reaches a little beyond the tolerance.

    With a third of their width for a tolerance, two cars can still pass each other in lanes of 3.5 m.
    """
    reserved = tolerance + 0.75 * max(body.margin, min(tolerance / 2, WIDEST_MARGIN))
    return max(reserved - WIDEST_MARGIN, 0.75 * (reserved - body.margin), tolerance / 4)


def envelope_of(body: Body, tolerance: float) -> Body:
    return body.grown(allowance(body, tolerance))


class Line:
    """A polyline, as points that are `step` apart. The last is up to a step beyond its end."""

    def __init__(self, corners: Floats, step: float, most: int = MOST_POSES) -> None:
        along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
        if along[-1] > most * step:
            raise ValueError(f"it is {along[-1]:.0f} m long, and the limit for this vehicle is {most * step:.0f}")
        places = np.arange(math.ceil(along[-1] / step - 1e-6) + 1) * step
        self.points = np.column_stack([np.interp(places, along, corners[:, axis]) for axis in (0, 1)])
        if len(places) > 1:
            final = self.points[-1] - self.points[-2]
            self.points[-1] = self.points[-2] + final * step / max(float(np.linalg.norm(final)), 1e-12)
        self.step = step

    def find(self, pose: Pose, within: float, first: int = 0) -> tuple[float, float]:
        """As `nearest`, in the first stretch that comes within that distance. If none does, in the whole line."""
        gaps = np.linalg.norm(self.points[first:] - (pose.x, pose.y), axis=1)
        is_near = gaps <= within + self.step / 2
        if not is_near.any():
            return nearest(self.points, pose, first, len(self.points) - 1)
        begin = first + int(is_near.argmax())
        count = int(np.append(is_near[begin - first :], False).argmin())
        return nearest(self.points, pose, max(begin - 1, first), begin + count)

    def beyond(self, place: float) -> Floats:
        """Its points from that place on, which is a number of steps."""
        index = min(int(place), len(self.points) - 1)
        rest = self.points[index:].copy()
        if len(rest) > 1:
            rest[0] += (rest[1] - rest[0]) * (place - index)
        return rest


def nearest(points: Floats, pose: Pose, first: int, last: int) -> tuple[float, float]:
    """The place between two of a line's points that is nearest to the pose, as an index, and how near that is."""
    starts = points[min(first, len(points) - 1) : last + 1, :2]
    moves = np.diff(starts, axis=0, append=starts[-1:])
    offsets = (pose.x, pose.y) - starts
    shares = np.clip((offsets * moves).sum(axis=1) / np.maximum((moves**2).sum(axis=1), 1e-18), 0.0, 1.0)
    gaps = np.linalg.norm(offsets - moves * shares[:, None], axis=1)
    best = int((gaps + 1e-9 * np.arange(len(gaps))).argmin())  # Where a path doubles back, the way out comes first.
    return first + best + float(shares[best]), float(gaps[best])


def lay(corners: Floats, pose: Pose, body: Body, tolerance: float, *, spins: bool = False) -> Path | None:
    """The corridor along a polyline for a body that stands at this pose. None if it is too far from the polyline.

    Its first pose is only the body as it stands. The second is at the same place and has the room to turn, so that a
    vehicle needs a grant for that too. With `spins`, that is room to turn all the way round.
    """
    envelope, grown_by = envelope_of(body, tolerance), allowance(body, tolerance)
    whole = Line(corners, envelope.step)
    place, gap = whole.find(pose, grown_by + ASTRAY * envelope.margin)
    if gap > grown_by + ASTRAY * envelope.margin:
        return None
    points = Line(whole.beyond(place), envelope.step).points
    moves = np.diff(points, axis=0)
    courses = np.arctan2(moves[:, 1], moves[:, 0])
    reach = math.ceil(max(body.length / 2, 3 * tolerance) / envelope.step)

    def setting_out(yaw: float) -> Path:
        headings = np.unwrap(np.append(yaw, courses))
        windows = sliding_window_view(np.pad(headings, reach, mode="edge"), 2 * reach + 1)
        least, most = windows.min(axis=1), windows.max(axis=1)
        swing = np.append(0.0, np.minimum((most - least) / 2, math.pi / 2))
        if spins:
            swing[1:3] = math.pi / 2
        poses = np.vstack([[*points[0], yaw], np.column_stack([points, (least + most) / 2])])
        return Path(poses, envelope.step, np.full(len(poses), math.inf), allowance=grown_by, swing=swing)

    # A heading that the tolerance covers takes no more room, which might be the next lane's.
    if len(courses) and math.cos(courses[0] - pose.yaw) > 0:
        in_line = setting_out(courses[0])
        if excess(in_line, envelope, as_array(pose), 0, 0)[0] <= _IN_LINE:
            return in_line
    return setting_out(pose.yaw)


def swung(path: Path, envelope: Body) -> tuple[Floats, Indices]:
    """The corridor's poses at enough headings to cover its swing, each with its index along the path."""
    spacing = envelope.margin / (4 * envelope.padded().radius)
    counts = np.ceil(path.swing / spacing - 0.5).astype(np.intp)
    poses, indices = [path.poses], [np.arange(len(path.poses))]
    for count in range(1, int(counts.max()) + 1):
        (chosen,) = (counts >= count).nonzero()
        for sign in (1, -1):
            poses.append(path.poses[chosen] + np.outer(np.minimum(count * spacing, path.swing[chosen]), (0, 0, sign)))
            indices.append(chosen)
    return np.vstack(poses), np.concatenate(indices)


def covered(path: Path, body: Body, stretch: slice = slice(None)) -> NDArray[np.object_]:
    """The outline of the body at each of these poses of any path. In a corridor, that takes in its swing."""
    poses = path.poses[stretch]
    if not path.allowance:
        return body.outlines(poses)
    turns = np.outer(path.swing[stretch], (0, 0, 1))
    corners = np.hstack([body.corners(poses + share * turns) for share in np.linspace(-1, 1, 13)])
    return np.asarray(shapely.convex_hull(shapely.linestrings(corners)))


def excess(path: Path, envelope: Body, poses: Floats, first: int, last: int) -> Floats:
    """How far the body sticks out of these poses of its corridor, at each of `poses`, as a share of the margin."""
    stretch = slice(first, max(first, last) + 1)
    (x, y, yaw), swing = path.poses[stretch].T, path.swing[stretch]
    dx, dy = poses[:, :1] - x, poses[:, 1:2] - y
    askew = (poses[:, 2:] - yaw + math.pi / 2) % math.pi - math.pi / 2
    allowed = np.clip(askew, -swing, swing)
    cos, sin = np.cos(yaw + allowed), np.sin(yaw + allowed)
    # Twice the margin is reserved at each end.
    off = np.maximum(np.abs(dy * cos - dx * sin), np.abs(dx * cos + dy * sin) - envelope.margin)
    off += envelope.grown(-path.allowance).radius * np.abs(askew - allowed)
    return np.asarray((off.min(axis=1) - path.allowance) / envelope.margin)


def astray_by(distance: float, tolerance: float) -> str:
    if distance > tolerance:
        return f"it is {distance:.2f} m from its path, and its tolerance is {tolerance:.3g} m"
    return f"it is {distance:.2f} m from its path, and turned so far that it exceeds its tolerance of {tolerance:.3g} m"
