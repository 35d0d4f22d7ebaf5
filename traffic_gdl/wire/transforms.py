"""The tree of frames that /tf and /tf_static describe, over time. It needs no ROS."""

import math
from bisect import bisect_right
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from transforms3d.affines import compose
from transforms3d.quaternions import quat2mat

from traffic_gdl.road.body import Floats


class _Joint(NamedTuple):
    stamp: float
    parent: str
    figures: tuple[float, ...]
    """The translation, and the quaternion with w first."""


class TransformTree:
    def __init__(self) -> None:
        self._joints: dict[str, list[_Joint]] = defaultdict(list)
        """By the child frame, in the order of their stamps."""

    @property
    def frames(self) -> set[str]:
        return {*self._joints, *(joints[-1].parent for joints in self._joints.values())}

    def add(self, received: Any, stamp: float | None) -> bool:
        """Takes a geometry_msgs/TransformStamped, which with no `stamp` is static. Returns whether it made sense."""
        figures = figures_of(received.transform.translation, received.transform.rotation)
        parent, child = plain(received.header.frame_id), plain(received.child_frame_id)
        if not (math.isfinite(sum(figures)) and 0.5 < math.hypot(*figures[3:]) < 2 and parent != child):
            return False
        joints, joint = self._joints[child], _Joint(-math.inf if stamp is None else stamp, parent, figures)
        if stamp is None:
            joints[:] = [joint]
        elif len(joints) > 1 and joints[-2][1:] == joints[-1][1:] == joint[1:] and joints[-1].stamp <= stamp:
            joints[-1] = joint  # What stands still needs only its first and its last.
        else:
            joints.insert(bisect_right(joints, stamp, key=lambda each: each.stamp), joint)
        return True

    def forget(self, before: float) -> None:
        """Drops what no lookup from that time on needs."""
        for joints in self._joints.values():
            del joints[: max(bisect_right(joints, before, key=lambda each: each.stamp) - 1, 0)]

    def forget_motion(self) -> None:
        """Keeps only the static transforms."""
        for child in [child for child, joints in self._joints.items() if joints[-1].stamp > -math.inf]:
            del self._joints[child]

    def override(self, other: "TransformTree") -> None:
        """Takes the other's transforms for each frame that it has."""
        self._joints |= other._joints

    def lookup(self, frame: str, child: str, stamp: float) -> Floats | None:
        """The matrix of the child's pose in the frame, or None if nothing joins the two.

        Before a transform's first stamp and after its last, the nearest holds.
        """
        ups, downs = self._chain(plain(frame), stamp), self._chain(plain(child), stamp)
        common = next((name for name in downs if name in ups), None)
        return None if common is None else np.linalg.inv(ups[common]) @ downs[common]

    def span(self, child: str) -> tuple[float, float]:
        """From when to when the frame's pose in its parent is known."""
        joints = self._joints.get(plain(child))
        return (joints[0].stamp, joints[-1].stamp) if joints and joints[0].stamp > -math.inf else (-math.inf, math.inf)

    def _chain(self, frame: str, stamp: float) -> dict[str, Floats]:
        """The frame's pose in itself and in each of its ancestors."""
        chain = {frame: (pose := np.eye(4))}
        while joints := self._joints.get(frame):
            frame, matrix = _at(joints, stamp)
            if frame in chain:
                break
            chain[frame] = pose = matrix @ pose
        return chain


def named(tree: TransformTree, name: str, joined_to: str) -> str | None:
    """The frame of that name that is joined to another. Of several, such as `a/map`, the one most like the other."""
    prefix = plain(joined_to).rpartition("/")[0]
    alike = sorted(frame for frame in tree.frames if f"/{frame}".endswith(f"/{plain(name)}"))
    alike.sort(key=lambda frame: (frame.rpartition("/")[0] != prefix, len(frame)))
    return next((frame for frame in alike if tree.lookup(frame, joined_to, 0.0) is not None), None)


def in_map(tree: TransformTree, map_frame: str, frame: str, stamp: float) -> Floats | None:
    found = named(tree, map_frame, frame)
    return None if found is None else tree.lookup(found, frame, stamp)


def plain(frame: str) -> str:
    """ROS 1 began the names of frames with a slash."""
    return frame.lstrip("/")


def figures_of(place: Any, turn: Any) -> tuple[float, ...]:
    return place.x, place.y, place.z, turn.w, turn.x, turn.y, turn.z


def matrix_of(figures: Floats | tuple[float, ...]) -> Floats:
    return np.asarray(compose(figures[:3], quat2mat(figures[3:]), np.ones(3)))


def _at(joints: list[_Joint], stamp: float) -> tuple[str, Floats]:
    index = bisect_right(joints, stamp, key=lambda each: each.stamp)
    before, after = joints[max(index - 1, 0)], joints[min(index, len(joints) - 1)]
    if before is after or before.parent != after.parent or before.stamp == -math.inf:
        return before.parent, matrix_of(before.figures)
    old, new = np.array(before.figures), np.array(after.figures)
    if old[3:] @ new[3:] < 0:  # A quaternion and its negative are the same turn.
        new[3:] *= -1
    return before.parent, matrix_of(old + (new - old) * (stamp - before.stamp) / (after.stamp - before.stamp))
