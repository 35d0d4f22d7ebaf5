"""One scan, laid on the map: what it has hit, and what space it shows to be empty."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traffic_gdl.perception.beams import Mask, Mount, Points, directions, free_ranges
from traffic_gdl.perception.sensors import placed
from traffic_gdl.protocol.messages import Scan
from traffic_gdl.road.body import Body, Floats, Pose

_MOST_BEAMS = 30  # to either side of a point, that are asked whether its place is empty


@dataclass(eq=False)
class View:
    scan: Scan
    mount: Mount
    body: Body
    pose: Pose
    doubt: float
    """How far off the position may be."""
    yaw_doubt: float

    @property
    def points(self) -> Points:
        return placed(self.scan, self.mount, self.pose)

    @cached_property
    def origin(self) -> complex:
        return complex(self.pose.x, self.pose.y) + self.mount.place * cmath.rect(1.0, self.pose.yaw)

    def slack(self, points: Points) -> Floats:
        """How far off each of its points may be."""
        return self.doubt + self.yaw_doubt * np.abs(points - self.origin)

    def shows_empty(self, points: Points, tolerance: float) -> Mask:
        """For each point, whether the beams on both sides of it pass beyond it, and all others within `tolerance`."""
        bearings, reaches = self._beams
        spacing = abs(self.scan.angle_increment)
        local = (points - self.origin) * cmath.rect(1.0, -self.pose.yaw)
        distances, angles = np.abs(local), np.angle(local)
        spread = tolerance / max(float(distances.min()), tolerance)
        count = min(1 + int(spread / max(spacing, 1e-6)), _MOST_BEAMS)
        around = (np.searchsorted(bearings, angles)[:, None] + np.arange(-count, count)) % len(bearings)
        is_in_view = np.cos(bearings[around] - angles[:, None]).min(axis=1) >= math.cos(2 * count * spacing)
        # A corner can stick out between two beams.
        is_passed = reaches[around].min(axis=1) > distances * (1 + spacing) + tolerance
        empty: Mask = is_in_view & is_passed
        return empty

    @cached_property
    def _beams(self) -> tuple[Floats, Floats]:
        """The bearings in rising order, and how far each is empty, seen from above."""
        along = directions(self.scan, self.mount)
        bearings = np.angle(along)
        order = np.argsort(bearings)
        return bearings[order], (free_ranges(self.scan, self.mount, self.body) * np.abs(along))[order]
