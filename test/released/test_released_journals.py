"""A manager restores the journals of earlier releases whole.

It is judged from outside: by what it says, and by the journal that it then writes from what it has restored.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from releases import managed_scenario_in, released
from shapely import box, union_all
from shapely.affinity import rotate, translate

from traffic_gdl.manager.failover.journal import Journal
from traffic_gdl.manager.manager import Manager
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.protocol.messages import Authority, Event, ManagerStatus, Occupancy, Occupant, Report
from traffic_gdl.road.body import Body, Pose
from traffic_gdl.scenario.scenario import load_scenario

INCARNATION = 4 * 10**18  # the time in nanoseconds in 2096, and so above every serial in a released journal
BINARY = ("path/", "road", "checksum")


def records(path):
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT name, value FROM records").fetchall()
    return {name: value if name.startswith(BINARY) else json.loads(value) for name, value in rows}


def poses(journal, vehicle):
    return np.frombuffer(journal[f"path/{vehicle}"], dtype="<f8").reshape(-1, 4)[:, :3]


def way_ahead(journal, vehicle):
    """The ground that its body has still to cover."""
    (length, width), progress = journal[f"vehicle/{vehicle}"][1], journal["holds"][vehicle][1]
    body = box(-length / 2, -width / 2, length / 2, width / 2)
    ahead = poses(journal, vehicle)[progress:]
    return union_all([translate(rotate(body, yaw, use_radians=True), x, y) for x, y, yaw in ahead])


def answers(journal, sent, now):
    """The reports and the occupancy, once the vehicles have heard what the manager has sent."""
    serials = {each.vehicle: each.serial for each in sent if isinstance(each, Authority)}
    reports, occupants = [], []
    for name, (origin, progress, granted, _) in journal["holds"].items():
        start, _, _, step, _ = journal[f"route/{name}"]
        pose, body = Pose(*poses(journal, name)[progress].tolist()), Body(*journal[f"vehicle/{name}"][1])
        heard = serials.get(name, journal["serial"])
        report = Report(name, now, 1, 1 + round(10 * now), pose, 0.0, heard=heard, origin=origin)
        reports.append(replace(report, progress=progress * step, limit=granted * step))
        occupants.append(Occupant(name, start, pose, body))
    return [*reports, Occupancy(now, tuple(occupants), ())]


def restored(path, folder):
    """Runs a manager on a copy until it is active. Each vehicle reports from the start of its hold."""
    copy = shutil.copyfile(path, folder / path.name)
    before, setup = records(copy), load_scenario(str(managed_scenario_in(path.parent))).setup
    with closing(Journal(copy)) as journal:
        manager, sent = Manager(setup, ManagerSettings(), journal, INCARNATION, 0.0), []
        for now in (step / 10 for step in range(11)):
            for message in answers(before, sent, now):
                sent += manager.receive(message, now)
            sent += manager.update(now)
            if any(isinstance(each, ManagerStatus) and each.state == "active" for each in sent):
                break
    return SimpleNamespace(
        vehicles=set(manager.vehicles),
        events=[each for each in sent if isinstance(each, Event)],
        status=[each for each in sent if isinstance(each, ManagerStatus)][-1],
        before=before,
        after=records(copy),
    )


@released("journal.sqlite")
def test_a_manager_carries_on_from_a_journal_and_does_not_rebuild(path, tmp_path):
    found = restored(path, tmp_path)
    assert [each.event for each in found.events] == ["restored"]
    assert found.status.state == "active"
    assert found.vehicles == set(found.before["holds"])
    assert (found.status.tick, list(found.status.closed)) == (found.before["game"]["tick"], found.before["closed"])
    assert not list(tmp_path.glob("*.unusable*"))


@released("journal.sqlite")
def test_it_has_every_vehicle_hold_route_order_and_closure(path, tmp_path):
    found = restored(path, tmp_path)
    before, after = found.before, found.after
    assert after["serial"] >= INCARNATION, "it has not written its own journal, so nothing is compared"
    for name in before.keys() - {"serial", "checksum", "holds", "order"}:
        assert after[name] == before[name], name
    # The journal may still list a pair whose first vehicle has got out of the second's way.
    in_force = {(a, b) for a, b in before["order"] if way_ahead(before, a).intersects(way_ahead(before, b))}
    assert in_force
    assert in_force <= set(map(tuple, after["order"])) <= set(map(tuple, before["order"]))
    assert after["holds"] == before["holds"]
