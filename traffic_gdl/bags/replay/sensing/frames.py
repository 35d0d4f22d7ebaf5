"""Reads a bag's transforms, for each vehicle those of its namespace."""

from collections.abc import Callable

from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.bags.replay.sensing.clock_jumps import SteadyClock
from traffic_gdl.wire.convert import time_from_ros
from traffic_gdl.wire.transforms import TransformTree

TRANSFORMS = "tf2_msgs/msg/TFMessage"


class Frames:
    def __init__(self, bag: Bag, note: Callable[[str], None]) -> None:
        self._bag = bag
        self._note = note
        self._trees: dict[tuple[str, SteadyClock | None], TransformTree] = {}

    def of(self, odometry: str, clock: SteadyClock | None = None) -> TransformTree:
        """Robots that each have their own /tf use the same names for their frames, so the nearest topic counts."""
        topics, tree = self._bag.of_type(TRANSFORMS), TransformTree()
        spaces = sorted({topic.rpartition("/")[0] for topic in topics}, key=lambda space: (len(space), space))
        clock = clock if clock and clock.has_jumps else None
        for space in [each for each in spaces if odometry.startswith(f"{each}/")] or spaces:
            if (space, clock) not in self._trees:
                self._trees[space, clock] = self._read([t for t in topics if t.rpartition("/")[0] == space], clock)
            tree.override(self._trees[space, clock])
        return tree

    def _read(self, topics: list[str], clock: SteadyClock | None) -> TransformTree:
        tree = TransformTree()
        for topic, recorded, message in self._bag.messages(topics):
            for each in message.transforms:
                stamp = time_from_ros(each.header.stamp)
                if not tree.add(each, None if topic.endswith("static") else clock(recorded, stamp) if clock else stamp):
                    self._note(f"{topic} has transforms of {each.child_frame_id[:100]!r} that make no sense")
        return tree
