"""Makes bags without ROS: of a run in one process, and as other people's recorders write them."""

import array
import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer
from stories import car, start, straight_road

from traffic_gdl.bags import run
from traffic_gdl.bags.files import definitions
from traffic_gdl.bags.recording import Recording
from traffic_gdl.cli.main import main
from traffic_gdl.protocol.messages import Odometry, Scan
from traffic_gdl.road.body import Pose
from traffic_gdl.scenario.scenario import load_scenario
from traffic_gdl.simulation import runner
from traffic_gdl.simulation.sensors import lidar
from traffic_gdl.wire import convert
from traffic_gdl.wire.topics import TOPICS
from traffic_gdl.wire.trace import TracedDecider

# It slows for a box, and later brakes since it has gone blind.
TROUBLED = {
    "road": straight_road(7),
    "vehicles": [car("v1", "w0", "w6")],
    "events": [{"at": 4, "obstacle": [31, 0], "for": 2}, {"at": 7, "blind": "v1", "for": 1}],
}
STORE = definitions.known()


def blank(name, /, **fields):
    """A message of rosbags', filled with zeros as one of rclpy's is."""

    def zero(node, detail):
        if node == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        if node == Nodetype.NAME:
            return blank(detail)
        return (
            []
            if node == Nodetype.SEQUENCE and detail[0][0] == Nodetype.NAME
            else np.zeros(detail[1], detail[0][1][0].replace("string", "object"))
        )

    return STORE.types[name](**{field: zero(*kind) for field, kind in STORE.fielddefs[name][1]} | fields)


def with_arrays(message):
    for field, (node, detail) in STORE.fielddefs[message.__msgtype__][1]:
        value = getattr(message, field)
        if node == Nodetype.NAME:
            with_arrays(value)
        elif node == Nodetype.SEQUENCE and detail[0][0] == Nodetype.NAME:
            for item in value:
                with_arrays(item)
        elif isinstance(value, array.array | list) and detail[0][1][0] != "string":
            setattr(message, field, np.array(value, detail[0][1][0]))
    return message


def for_bag(message):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(convert, "_generated", lambda name: lambda **fields: blank(name, **fields))
        return with_arrays(convert.to_ros(message))


def cdr(message):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


def record(folder, **keys):
    """Returns the bag of a run in one process, as the recorder node would write it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "Decider", TracedDecider)
        running = start(folder, **keys)
        arguments = ["--params-file", str(run.DEFAULT_PARAMETERS)]
        recording = Recording(folder / "out/bag", load_scenario(str(folder / "scenario.yaml")), arguments)

        def hear(message, now):
            topic = TOPICS[type(message)].of(getattr(message, "vehicle", ""))
            recording.add(topic, type(message), cdr(for_bag(message)), now)
            if isinstance(message, Scan) and round(now * 10) % 5 == 0:
                recording.flush()
            return []

        running.attach(SimpleNamespace(inputs=tuple(TOPICS), receive=hear))
        running.run()
        recording.close()
    return folder / "out/bag"


def read(bag):
    """Rows of topic, nanoseconds and message, by rosbags' own reader."""
    with Reader(bag) as reader:
        return [(each.topic, time, STORE.deserialize_cdr(data, each.msgtype)) for each, time, data in reader.messages()]


def write(bag, rows, storage="MCAP", compression="NONE", store=STORE):
    writer, connections = Writer(bag, version=9, storage_plugin=StoragePlugin[storage]), {}
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic, time, message in rows:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], time, store.serialize_cdr(message, message.__msgtype__))
    return bag


def towards_a_box(odometry="/robot/odometry", scan="/robot/front_laser", *, epoch=1.7e9, stamps=None, y=0.0, yaw=0.0):
    """Someone's drive at 8 m/s for 4 s. After 3 s a box lies 6 m ahead. `yaw` is how the lidar is mounted."""
    rows = []
    for step in range(80):
        time, pose = step / 20, Pose(step * 0.4, y, 0.0)
        stamp = epoch + time if stamps is None else stamps(time)
        sent = for_bag(Odometry("", stamp, "world", pose, 8.0))
        rows.append((odometry, round((epoch + time + 0.002) * 1e9), sent))
        if step % 2 == 0 and step < 68:
            boxes = np.array([(33.0, y, 0, 1, 1) if step >= 60 else (0.0, y + 20, 0, 1, 1)])
            ranges = lidar.ranges(Pose(pose.x, y, yaw), boxes, 50.0)
            sent = for_bag(Scan("", stamp, "laser", lidar.ANGLE_MIN, lidar.ANGLE_INCREMENT, 0.1, 50.0, ranges))
            rows.append((scan, round((epoch + time + 0.01) * 1e9), sent))
    return rows


def replayed(capsys, bag, out, *arguments):
    """The command's status, all that it said, and what it wrote."""
    capsys.readouterr()
    status = main(["replay", str(bag), "--out", str(out), *map(str, arguments)])
    result = SimpleNamespace(status=status, said="".join(capsys.readouterr()))
    if (out / "replay.json").exists():
        result.summary = json.loads((out / "replay.json").read_text(encoding="utf-8"))
        result.events = [json.loads(line) for line in (out / "events.jsonl").read_text(encoding="utf-8").splitlines()]
        for table in ("decisions", "occupancy", "authorities"):
            with (out / f"{table}.csv").open(encoding="utf-8", newline="") as file:
                setattr(result, table, list(csv.DictReader(file)))
    return result


def times(result, event):
    return [each["time"] for each in result.events if each["event"] == event]
