"""What a bag shows of how its vehicles drove, for an audit."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from traffic_gdl.audit.record import Record
from traffic_gdl.audit.tracks import Track
from traffic_gdl.bags import run
from traffic_gdl.bags.files.reader import Bag
from traffic_gdl.bags.files.storage import Channel
from traffic_gdl.bags.parameters import Parameters
from traffic_gdl.bags.replay.configuration import Configuration
from traffic_gdl.bags.replay.feed import Feed, is_wanted
from traffic_gdl.errors import InputError
from traffic_gdl.law.checks import traffic_rules
from traffic_gdl.protocol.messages import Event, ManagerStatus, Odometry
from traffic_gdl.road.body import Body, as_array
from traffic_gdl.simulation.recording import setting_of
from traffic_gdl.wire.convert import from_ros, type_name
from traffic_gdl.wire.topics import TOPICS

_TOLD = {TOPICS[kind].name: kind for kind in (ManagerStatus, Event)}


def record_of(path: Path, scenario: str | None, note: Callable[[str], None]) -> Record:
    """The tracks are the vehicles' odometry. `scenario` takes the place of the one in the bag."""
    with tempfile.TemporaryDirectory() as scratch, closing(Bag(path, _is_wanted, note)) as bag:
        described = bag.first(run.TOPIC)
        recorded = described and run.Run.read(described.data, bag.path)
        configuration = Configuration(recorded, scenario, Parameters(), Path(scratch), note)
        if configuration.scenario is None:
            raise InputError(f"{path}: does not say on which road it was driven; give that with --scenario")
        record, feed = setting_of(configuration.scenario).record(), Feed(bag, configuration, note)
        if recorded and scenario is None:  # The rules get back the names of their files.
            game = traffic_rules(recorded.rule_texts, str(path))
            record = replace(record, setup=replace(record.setup, whole_game=game))
        bodies = {each.id: each.body for each in configuration.scenario.connected}
        drives = {name: feed.drive(name) for name in feed.sources}
        tracks = [_track(name, bodies.get(name, Body()), drive) for name, drive in drives.items() if drive]
        events = []
        for topic, _, received in bag.messages(_TOLD):
            if isinstance(message := from_ros(_TOLD[topic], received, ""), Event):
                events.append(message)
            else:
                record.signals.note(message, message.stamp, record.setup)
    if not tracks:
        raise InputError(f"{path}: holds no nav_msgs/Odometry")
    for name in (track.name for track in tracks if track.name not in record.vehicles):
        note(f"{name} is not in the scenario, so the rules do not know of it")
    end = max(float(track.times[-1]) for track in tracks)
    return replace(record, tracks=tracks, events=events).with_lights_as_shown(end)


def _is_wanted(channel: Channel) -> bool:
    is_told = channel.topic in _TOLD and channel.type == type_name(_TOLD[channel.topic])
    return is_told or is_wanted(channel, None)


def _track(name: str, body: Body, drive: list[Odometry]) -> Track:
    times, speeds = np.array([(each.stamp, abs(each.speed)) for each in drive]).T
    return Track(name, body, times, as_array(*(each.pose for each in drive)), speeds)
