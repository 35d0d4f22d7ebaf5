"""A simulated robot with a controller of its own. It knows nothing of traffic_gdl: see docs/own_robot.md.

python examples/own_robot.py NAMESPACE X,Y X,Y ...
"""

import contextlib
import math
from itertools import pairwise

import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry, Path
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

PERIOD, SPEED, LOOKAHEAD = 0.05, 3.0, 2.0  # s, m/s, m


class Robot(Node):
    def __init__(self, namespace: str, corners: list[complex]) -> None:
        super().__init__("robot", namespace=namespace)
        legs = [(a, b, math.ceil(abs(b - a) / 0.2)) for a, b in pairwise(corners)]
        self.points = [a + (b - a) * n / count for a, b, count in legs for n in range(count)] + corners[-1:]
        self.place, self.heading = corners[0], (corners[1] - corners[0]) / abs(corners[1] - corners[0])
        self.command, self.commanded_at, self.moved_at = Twist(), -math.inf, self.seconds()
        path = Path(poses=[PoseStamped() for _ in self.points])
        path.header.frame_id = "map"
        for each, point in zip(path.poses, self.points, strict=True):
            each.pose.position.x, each.pose.position.y = point.real, point.imag
        self.create_publisher(Path, "path", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)).publish(
            path
        )
        self.odom, self.wish = self.create_publisher(Odometry, "odom", 1), self.create_publisher(Twist, "cmd_vel_in", 1)
        self.create_subscription(Twist, "cmd_vel", self.obey, 1)
        self.create_timer(PERIOD, self.move)
        self.create_timer(PERIOD, self.steer)

    def seconds(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    def obey(self, command: Twist) -> None:
        self.command, self.commanded_at = command, self.seconds()

    def steer(self) -> None:
        """The controller: pure pursuit. It asks for its full speed, and leaves all waiting to the client."""
        while len(self.points) > 1 and abs(self.points[0] - self.place) < LOOKAHEAD:
            self.points.pop(0)
        target, wish = (self.points[0] - self.place) / self.heading, Twist()
        if abs(target) > 0.2:
            wish.linear.x = min(SPEED, 1.5 * abs(target))
            wish.angular.z = wish.linear.x * 2 * target.imag / abs(target) ** 2
        self.wish.publish(wish)

    def move(self) -> None:
        """The wheels. They stop when commands cease, as yours have to."""
        now = self.seconds()
        elapsed, self.moved_at = min(now - self.moved_at, 2 * PERIOD), now
        command = self.command if now - self.commanded_at < 0.25 else Twist()
        self.place += self.heading * command.linear.x * elapsed
        self.heading *= math.e ** (1j * command.angular.z * elapsed)
        odometry, half_turn = Odometry(child_frame_id="base_link"), self.heading**0.5
        odometry.header.stamp, odometry.header.frame_id = self.get_clock().now().to_msg(), "map"
        pose, odometry.twist.twist = odometry.pose.pose, command
        pose.position.x, pose.position.y = self.place.real, self.place.imag
        pose.orientation.w, pose.orientation.z = half_turn.real, half_turn.imag
        self.odom.publish(odometry)


if __name__ == "__main__":
    rclpy.init()
    name, *places = rclpy.utilities.remove_ros_args()[1:]
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Robot(name, [complex(*map(float, each.split(","))) for each in places]))
