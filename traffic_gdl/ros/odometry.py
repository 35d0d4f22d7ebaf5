"""Reads odometry straight from its bytes. Building the generated message takes several times as long, and three nodes
would do that for each vehicle twenty times a second."""

import struct

from rclpy.serialization import deserialize_message

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry
from traffic_gdl.wire.convert import from_ros, planar_odometry, ros_type

_PLAIN_LITTLE_ENDIAN = b"\x00\x01"
_PREAMBLE = 4  # bytes, after which alignment counts from 0
_STAMP_AND_LENGTH, _LENGTH = struct.Struct("<iII"), struct.Struct("<I")
_NUMBERS = struct.Struct("<7d288x6d288x")  # the pose and the twist, each with its covariance


def read_odometry(data: bytes, vehicle: str) -> Odometry:
    try:
        return read_plain(data, vehicle) or from_ros(Odometry, deserialize_message(data, ros_type(Odometry)), vehicle)
    except (RuntimeError, UnicodeError):
        raise RefusedError(f"the odometry of {vehicle} cannot be decoded") from None


def read_plain(data: bytes, vehicle: str) -> Odometry | None:
    """Decodes odometry in the usual little-endian encoding. Returns None for any other, or if it is malformed."""
    if not data.startswith(_PLAIN_LITTLE_ENDIAN):
        return None
    body = memoryview(data)[_PREAMBLE:]
    try:
        seconds, nanoseconds, length = _STAMP_AND_LENGTH.unpack_from(body)
        at = _STAMP_AND_LENGTH.size + length
        frame = bytes(body[_STAMP_AND_LENGTH.size : at]).partition(b"\0")[0].decode()
        at += -at % 4
        begin, at = at + _LENGTH.size, at + _LENGTH.size + _LENGTH.unpack_from(body, at)[0]
        base = bytes(body[begin:at]).partition(b"\0")[0].decode()
        x, y, _, i, j, k, w, ahead, left, _, _, _, yaw_rate = _NUMBERS.unpack_from(body, at + -at % 8)
    except (struct.error, UnicodeDecodeError):
        return None
    stamp = seconds + nanoseconds * 1e-9
    return planar_odometry(vehicle, stamp, (frame, base), (x, y), (w, i, j, k), (ahead, left, yaw_rate))
