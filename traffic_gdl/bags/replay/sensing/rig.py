"""One vehicle's odometry and lidar as its nodes would want them: of its base, in the map, and from a fixed mount."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from transforms3d.euler import mat2euler

from traffic_gdl.bags.parameters import Values
from traffic_gdl.bags.replay.sensing.motion import Motion
from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Floats, Pose
from traffic_gdl.wire.transforms import TransformTree, figures_of, matrix_of, named, plain

_BASES = ("base_link", "base_footprint")
_STILL = 0.002  # m or rad by which a mount may move unheeded
_OUTDATED = 2.0  # s


class Rig:
    def __init__(
        self, vehicle: str, given: SensorSettings, tree: TransformTree, first: Any, note: Callable[[str], None]
    ) -> None:
        """`first` is its first message of odometry."""
        self.values: Values = {}
        """The sensor parameters that the bag itself gives."""
        self._vehicle, self._given, self._tree, self._note = vehicle, given, tree, note
        self._frame, self._child = plain(first.header.frame_id), plain(first.child_frame_id)
        self._base = self._child
        self._lidar = ""
        self._mount: Floats | None = None
        if self._frame.rpartition("/")[2] not in (given.map_frame, given.odom_frame):
            self.values["odom_frame"] = first.header.frame_id

    def find_base(self) -> None:
        """Odometry from a lidar or a camera is that sensor's. Some odometry names no frame for what moves."""
        if self._child.rpartition("/")[2] not in _BASES:
            bases = (named(self._tree, name, self._child or name) for name in _BASES)
            self._base = next(filter(None, bases), self._child)
            self._child = self._child or self._base
        if self._base != self._child:
            self._note(f"the odometry of {self._vehicle} is that of {self._child!r}, and is moved to {self._base!r}")

    def find_mount(self, lidar: str, stamp: float, *, is_cloud: bool, is_foreign: bool) -> None:
        name, self.values["lidar_frame"], self._lidar = self._vehicle, lidar, lidar
        mount = list(self._given.lidar_mount)
        if not any(mount) and plain(lidar) != self._base:
            self._mount = self._tree.lookup(self._base, lidar, stamp)
            if self._mount is not None:
                self.values["lidar_mount"] = mount = [*self._mount[:3, 3].tolist(), *mat2euler(self._mount)]
                self._note(f"the lidar_mount of {name} is {[round(each, 3) + 0 for each in mount]}, by its transforms")
            elif is_foreign:
                self._note(
                    f"the lidar of {name} counts as at its centre and facing forward, since no transform joins "
                    f"{self._base!r} and {lidar!r}; lidar_mount says otherwise"
                )
        if is_cloud and not mount[2]:
            self._note(f"the lidar of {name} counts as lying on the ground; give its height in lidar_mount")

    def mended(self, drive: Sequence[tuple[Odometry, Any]], *, needs_map: bool) -> list[Odometry]:
        """`drive` has each message as it was converted, and as it was received."""
        found = [self._moved(each, received, "") for each, received in drive]
        found = self._with_true_rates(found, [received.twist.twist for _, received in drive])
        if not (needs_map and found and (map_frame := self._map_frame(found))):
            return found
        return [self._moved(each, received, map_frame) for each, (_, received) in zip(found, drive, strict=True)]

    def steadied(self, points: Floats, stamp: float) -> Floats:
        """A cloud's points, as they would be if the lidar had stayed where it first was."""
        drift = self._drift(stamp)
        return points if drift is None else points @ drift[:3, :3].T + drift[:3, 3]

    def steadied_scan(self, scan: Scan) -> Scan:
        if (drift := self._drift(scan.stamp)) is None or not scan.angle_increment:
            return scan
        (hits,) = ((scan.ranges > scan.range_min) & (scan.ranges < scan.range_max)).nonzero()
        seen = scan.ranges[hits] * np.exp(1j * (scan.angle_min + scan.angle_increment * hits))
        places = (np.column_stack([seen.real, seen.imag]) @ drift[:2, :2].T + drift[:2, 3]) @ (1, 1j)
        first = scan.angle_min + math.atan2(drift[1, 0], drift[0, 0])
        turns = (np.angle(places) - first) / scan.angle_increment + 0.5
        beams, ranges = (turns % abs(math.tau / scan.angle_increment)).astype(int), scan.ranges.copy()
        ranges[hits] = np.inf
        np.fmin.at(ranges, beams[beams < len(ranges)], np.abs(places)[beams < len(ranges)])
        return replace(scan, angle_min=first, ranges=ranges)

    def _drift(self, stamp: float) -> Floats | None:
        now = None if self._mount is None else self._tree.lookup(self._base, self._lidar, stamp)
        if self._mount is None or now is None or np.abs(now - self._mount).max() < _STILL:
            return None
        self._note(f"the lidar of {self._vehicle} moves on it, so each scan is placed by the transform of its time")
        return np.asarray(np.linalg.inv(self._mount) @ now)

    def _map_frame(self, drive: Sequence[Odometry]) -> str | None:
        """The frame to move the odometry to, if it is not there already and the parameters do not place it."""
        name, wanted = self._vehicle, self._given.map_frame
        if self._frame.rpartition("/")[2] == wanted or any(self._given.odom_origin):
            return None
        if (found := named(self._tree, wanted, self._frame)) is None:
            self._note(
                f"the frame {self._frame!r} of {name} counts as the map's, since no transform joins it and "
                f"{wanted!r}; odom_origin or map_frame says otherwise"
            )
            return None
        self._note(f"the odometry of {name} is moved from {self._frame!r} to {found!r}, by its transforms")
        first, last = self._tree.span(self._frame)
        if (uncovered := max(first - drive[0].stamp, 0) + max(drive[-1].stamp - last, 0)) > _OUTDATED:
            self._note(f"for {uncovered:.1f} s {name} has no transform to {found!r}, and the nearest takes its place")
        return found

    def _moved(self, odometry: Odometry, received: Any, map_frame: str) -> Odometry:
        """The odometry of the base, in that frame if one is given."""
        if self._base == self._child and not map_frame:
            return odometry
        tree, stamp = self._tree, odometry.stamp
        frame = tree.lookup(map_frame, received.header.frame_id, stamp) if map_frame else np.eye(4)
        if frame is None or (base := tree.lookup(self._child, self._base, stamp)) is None:
            return odometry
        pose = frame @ matrix_of(figures_of(received.pose.pose.position, received.pose.pose.orientation)) @ base
        planar = Pose(float(pose[0, 3]), float(pose[1, 3]), math.atan2(pose[1, 0], pose[0, 0]))
        return replace(odometry, pose=planar, frame=self._given.map_frame if map_frame else odometry.frame)

    def _with_true_rates(self, drive: list[Odometry], twists: Sequence[Any]) -> list[Odometry]:
        rows = np.array([(each.stamp, each.pose.x, each.pose.y, each.pose.yaw) for each in drive]).reshape(-1, 4)
        (sound,) = (np.abs(rows[:, 1:]).sum(axis=1) < 1e8).nonzero()
        used = sound[np.unique(rows[sound, 0], return_index=True)[1]]
        if len(used) < 2:
            return drive
        motion = Motion(rows[used, 0], rows[used, 1] + 1j * rows[used, 2], rows[used, 3])
        velocities = np.array([complex(twists[n].linear.x, twists[n].linear.y) for n in used])
        yaw_rates = np.array([twists[n].angular.z for n in used], dtype=float)
        checks = (
            ("speed", velocities, motion.fits_velocities(velocities), motion.speeds),
            ("yaw_rate", yaw_rates, motion.fits_yaw_rates(yaw_rates), motion.yaw_rates),
        )
        for key, given, fits, derived in checks:
            if not fits:
                fault = "does not fit its poses" if np.nan_to_num(given).any() else "is missing from its odometry"
                self._note(f"the {key.replace('_', ' ')} of {self._vehicle} {fault}, so it is taken from the poses")
                rates = np.interp(rows[:, 0], motion.stamps, derived()).tolist()
                drive = [replace(each, **{key: rate}) for each, rate in zip(drive, rates, strict=True)]
        return drive
