"""Flattens a lidar's point cloud into a scan, without the ground, the vehicle's own body or what passes overhead."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2mat

from traffic_gdl.perception.sensors import SensorSettings
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Scan
from traffic_gdl.road.body import Body, Floats, Indices

REACH = 12  # vehicle lengths
_BEAMS = 360
_CELLS = 4  # to a vehicle's length, along each beam
_SLOPE = 0.12  # the steepest that the ground may be, as the vehicle sees it
_BRIDGED = 1.5  # vehicle lengths without a return, over which the ground may begin to rise
_AHEAD = math.radians(30)
_SHADOW = math.radians(5)  # the narrowest gap between points that is not just the spacing of the beams
_FLOATS = {7: "f4", 8: "f8"}  # sensor_msgs/PointField's FLOAT32 and FLOAT64


def points_of(cloud: Any) -> Floats:
    """The rows of x, y and z in anything that has the fields of a sensor_msgs/PointCloud2."""
    fields = {field.name: field for field in cloud.fields if field.datatype in _FLOATS}
    if not {"x", "y", "z"} <= set(fields):
        raise RefusedError("a point cloud lacks x, y or z as floats")
    if not cloud.height * cloud.width:
        return np.empty((0, 3))
    order, shape, strides = (
        "<>"[bool(cloud.is_bigendian)],
        (cloud.height, cloud.width),
        (cloud.row_step, cloud.point_step),
    )
    try:
        if cloud.height * cloud.width * max(cloud.point_step, 1) > len(cloud.data):
            raise ValueError
        columns: list[Floats] = [
            np.ndarray(shape, order + _FLOATS[fields[axis].datatype], cloud.data, fields[axis].offset, strides)
            for axis in "xyz"
        ]
    except (TypeError, ValueError):
        raise RefusedError("a point cloud has less data than its sizes say") from None
    return np.column_stack([column.ravel() for column in columns]).astype(float)


def scan_of(
    vehicle: str,
    stamp: float,
    frame: str,
    points: Floats,
    body: Body,
    sensors: SensorSettings,
    *,
    reverses: bool = False,
) -> Scan:
    """`points` are in the lidar's frame, and the z of its mount is its height above the ground.

    For a vehicle that `reverses`, a gap in the cloud behind it is unreadable too, and not open road.
    """
    x, y, height, *angles = sensors.lidar_mount
    rotation: Floats = euler2mat(*angles)
    # Some drivers put a beam with no return at the origin.
    level = points[np.isfinite(points).all(axis=1) & points.any(axis=1)] @ rotation.T
    own = body.grown(body.margin / 2).covers(np.array([[sensors.centre_offset - x, -y, 0.0]]), level)[0]
    reach = REACH * body.length
    level = level[~own & (np.hypot(level[:, 0], level[:, 1]) < reach)]
    # Whoever reads the scan turns it by the mount again.
    flat = level[:, :2] @ np.linalg.pinv(rotation[:2, :2]).T
    step = math.tau / _BEAMS
    beams = np.round((np.arctan2(flat[:, 1], flat[:, 0]) + math.pi) / step).astype(np.intp) % _BEAMS
    above = _above_ground(beams, np.hypot(level[:, 0], level[:, 1]), level[:, 2] + height, body)
    solid = (above > body.margin) & (above < max(height, body.width) + 2 * body.margin)
    ranges = np.full(_BEAMS, np.inf)
    np.minimum.at(ranges, beams[solid], np.hypot(flat[solid, 0], flat[solid, 1]))
    # A cloud that does not even show the ground ahead has not looked there, as when it holds half a turn.
    bearings = np.arctan2(level[:, 1], level[:, 0])
    if not all(((side * bearings >= 0) & (side * bearings < _AHEAD)).any() for side in (1, -1)):
        ranges[:] = np.nan
    else:
        ranges[_in_shadow(bearings, rotation, reverses) & np.isinf(ranges)] = np.nan
    return Scan(vehicle, stamp, frame, -math.pi, step, 0.0, reach, ranges)


def _in_shadow(bearings: Floats, rotation: Floats, behind_too: bool) -> NDArray[np.bool_]:
    """The beams ahead that lie in a gap of the cloud, where something too close to measure hides even the ground."""
    angles = np.linspace(-math.pi, math.pi, _BEAMS, endpoint=False)
    x, y = rotation[:2, :2] @ (np.cos(angles), np.sin(angles))
    beams = np.arctan2(y, x)
    seen = np.concatenate([[-math.pi], np.unique(np.round(bearings, 3)), [math.pi + 1e-9]])
    gaps = np.diff(seen)
    is_wide = gaps > max(_SHADOW, 3 * float(np.median(gaps)))
    matters = (np.abs(beams) <= _AHEAD) | (behind_too & (np.abs(beams) >= math.pi - _AHEAD))
    shaded: NDArray[np.bool_] = is_wide[np.searchsorted(seen, beams, side="right") - 1] & matters
    return shaded


def _above_ground(beams: Indices, distances: Floats, heights: Floats, body: Body) -> Floats:
    """Follows the ground outwards along each beam, since a road slopes and a braking vehicle dips its nose."""
    size = body.length / _CELLS
    cells = np.minimum((distances / size).astype(np.intp), REACH * _CELLS - 1)
    lowest = np.full((REACH * _CELLS, _BEAMS), np.inf)
    np.minimum.at(lowest, (cells, beams), heights)
    ground, last, unseen = np.empty_like(lowest), np.zeros(_BEAMS), np.zeros(_BEAMS)
    for cell, low in enumerate(lowest):
        unseen += size
        gradient = np.clip(last / ((cell + 2) * size - unseen), 0.0, _SLOPE)
        allowed = gradient * unseen + (_SLOPE - gradient) * np.minimum(unseen, _BRIDGED * body.length)
        # A return far below the ground is a reflection, and must not drag the ground down with it.
        is_ground = (low <= last + allowed) & (low >= last - _SLOPE * unseen - body.margin)
        last, unseen = np.where(is_ground, low, last), np.where(is_ground, 0.0, unseen)
        ground[cell] = last
    above: Floats = heights - ground[cells, beams]
    return above
