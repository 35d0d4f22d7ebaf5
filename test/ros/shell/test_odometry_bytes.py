import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Odometry
from traffic_gdl.road.body import Pose
from traffic_gdl.wire import convert

NAMES = st.text(st.characters(min_codepoint=1, codec="utf-8"), max_size=20)
FIGURES = st.floats(-1e6, 1e6)
SAMPLE = Odometry("v", 12.5, "map", Pose(1.0, 2.0, math.pi / 2), 3.0, 0.25)


def serialised(odometry, child="base_link", sideways=0.0):
    from rclpy.serialization import serialize_message

    message = convert.to_ros(odometry)
    message.child_frame_id, message.twist.twist.linear.y = child, sideways
    message.pose.covariance = message.twist.covariance = [9.0] * 36
    return message, serialize_message(message)


@given(NAMES, NAMES, st.floats(0, 2e9), st.lists(FIGURES, min_size=6, max_size=6))
def test_it_reads_what_the_generated_message_holds(ros, frame, child, stamp, figures):
    from traffic_gdl.ros.odometry import read_plain

    message, data = serialised(Odometry("v", stamp, frame, Pose(*figures[:3]), *figures[3:5]), child, figures[5])
    assert read_plain(data, "v") == convert.from_ros(Odometry, message, "v")


def test_big_endian_odometry_is_left_to_ros(ros):
    from traffic_gdl.ros.odometry import read_odometry, read_plain

    numbers = [1, 2, 0, 0, 0, 0, 1, *[0] * 36, 3, 0, 0, 0, 0, 0.25, *[0] * 36]
    data = bytes(4) + struct.pack(">iII4sI4s85d", 12, 500_000_000, 4, b"map", 2, b"b", *numbers)
    assert read_plain(data, "v") is None
    assert read_odometry(data, "v") == Odometry("v", 12.5, "map", Pose(1.0, 2.0, 0.0), 3.0, 0.25, "b")


@pytest.mark.parametrize("length", [4, 10, 30, 700])
def test_odometry_that_is_cut_short_is_refused(ros, length):
    from traffic_gdl.ros.odometry import read_odometry

    with pytest.raises(RefusedError, match="the odometry of v cannot be decoded"):
        read_odometry(serialised(SAMPLE)[1][:length], "v")
