"""Random scenarios that mix every kind of fault. No holds or bodies may touch, and every vehicle has to arrive.

./run python test/campaign.py 1000         seeds 0 to 999
./run python test/campaign.py 1 --first 7  seed 7 again; its folder is kept if it fails
./run python test/campaign.py 300 --v2v    with no roadside
./run python test/campaign.py 200 --busy   with ten more vehicles in each
"""

import argparse
import math
import random
import shutil
import sys
import tempfile
import traceback
from collections import Counter
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from holds import watching_holds
from stories import Run, car, crossing_road, run_until, start

from traffic_gdl.manager.failover import journal
from traffic_gdl.protocol.messages import Announcement, Closure, Odometry, Proposal, Report, Scan
from traffic_gdl.protocol.plan import Move, Plan
from traffic_gdl.road.body import Body, Pose

# Each road with its trips, the waypoints that may be closed, where a box may lie, and a signal plan.
ROADS = {
    "irregular": {
        "road": "irregular",
        "trips": {start: ["b1", "b7", "b18", "b21"] for start in ("b4", "b11", "b12", "b22")},
        "waypoints": ["b2", "b3", "b6", "b8", "b9", "b14", "b15", "b16", "b17"],
        "boxes": [[20, 10], [30, 10], [40, 10], [35, 0], [45, 0], [40, 20], [25, 0.8], [35, 5]],
        "arcs": ["b5 b6", "b14 b15"],
    },
    "crossing": {
        "road": crossing_road(arm=3),
        "trips": {f"{a}_in3": [f"{b}_out3" for b in "nesw" if b != a] for a in "nesw"},
        "waypoints": ["ne", "sw", "n_out1", "e_out2", "w_in1"],
        "boxes": [[4, 4], [0, -4], [12, -4], [-4, -20], [-12, -4], [-3, 8]],
        "arcs": ["w_in1 sw", "n_in1 nw"],
    },
}


def invent(seed):
    """The scenario's keys, and the mischief that no scenario can describe."""
    dice = random.Random(f"campaign/{seed}")
    place = ROADS[dice.choice(list(ROADS))]
    vehicles = []
    for number in range(dice.randint(2, 5)):
        entry = dice.choice(list(place["trips"]))
        depart = dice.choice([0, round(dice.uniform(0, 8), 1)])
        vehicles.append(car(f"v{number}", entry, dice.choice(place["trips"][entry]), depart=depart))
    keys = {"road": place["road"], "vehicles": vehicles, "time_limit": 400}
    special = dice.choice(["none", "none", "stranger", "stranger", "van", "emergency", "signals"])
    if special == "stranger":
        vehicles[0]["connected"] = False
    elif special == "van":
        vehicles[0] |= {"length": 7, "width": 2.2}
    elif special == "emergency":
        vehicles[-1]["emergency"] = True
        keys["authorised"] = [vehicles[-1]["id"]]
    elif special == "signals":
        one, other = place["arcs"]
        actions = {0: f"delarc {one}", 1: f"addarc {other}", 5: f"delarc {other}", 6: f"addarc {one}"}
        keys |= {"closed": [other.split()], "rta": {"period": 10, "actions": actions}}
    if dice.random() < 0.75:
        loss = dice.choice([0.1, 0.3, 0.5, 0.8])
        keys["link"] = {
            "loss": loss,
            "duplicate": dice.choice([0, 0.3]),
            "delay": dice.choice([0, 0.1, 0.3]),
            "jitter": dice.choice([0, 0.2, 0.6]),
        }
    events, mischief = [], []
    connected = [each["id"] for each in vehicles if each.get("connected", True)]
    for _ in range(dice.randint(1, 4)):
        when = {"at": round(dice.uniform(1, 14), 1), "for": round(dice.uniform(0.5, 10), 1)}
        kind = dice.choice(
            [
                "stall",
                "stall",
                "blind",
                "harsh",
                "takeover",
                "close",
                "box",
                "car",
                "manager",
                "manager",
                "everything",
                "junk",
                "skid",
            ]
        )
        if kind in ("stall", "blind", "harsh"):
            events.append(when | {kind: dice.choice(connected)})
        elif kind == "takeover":
            name = dice.choice(connected)
            events += [when | {"harsh": name}, {"at": 0, "driver_ready": name}]
        elif kind == "close":
            events.append(when | {"close": dice.choice(place["waypoints"])})
        elif kind == "box":
            events.append({"at": 0, "for": when["at"] + when["for"], "obstacle": dice.choice(place["boxes"])})
        elif kind == "car":
            events.append(when | {"restart": dice.choice(connected), "for": min(when["for"], 4)})
        elif kind == "manager":
            events.append(when | {"restart": "manager", "for": min(when["for"], 4)})
            mischief += [(when["at"] + 0.2, dice.choice(["keep", "keep", "delete", "damage"]))]
        elif kind == "everything":  # What the nodes do when the clock jumps back.
            events += [{"at": when["at"], "for": 0.5, "restart": name} for name in ("manager", *connected)]
            mischief += [(when["at"] + 0.2, "delete")]
        else:
            mischief += [(when["at"], kind)]
    return with_sensing_faults(keys | {"events": events}, seed), sorted(mischief), dice


def with_sensing_faults(keys, seed):
    """The same, with noise in half of all scenarios and a restart of the occupancy map in a third."""
    dice = random.Random(f"sensing/{seed}")
    if dice.random() < 1 / 2:
        keys = keys | {"noise": {"position": dice.choice([0.01, 0.03, 0.05]), "yaw": dice.choice([0, 0.005, 0.01])}}
    if dice.random() < 1 / 3:
        restart = {"at": round(dice.uniform(1, 14), 1), "for": round(dice.uniform(0.2, 6), 1), "restart": "occupancy"}
        keys = keys | {"events": [*keys["events"], restart]}
    return keys


def junk(name, now):
    nowhere = Pose(math.nan, 0.0, 0.0)
    endless = Plan(name, tuple(Move(tick, "b1") for tick in range(5000)), 5000)
    return [
        Odometry(name, now + 0.01, "map", nowhere, 1.0),
        Odometry(name, now + 0.01, "moon", Pose(0.0, 0.0, 0.0), 1.0),
        Scan(name, now, "lidar", 0.0, 0.1, 0.0, 30.0, np.empty(0)),
        Report(name, now, 1, 1, nowhere, 0.0),
        Announcement(name, "nowhere", Body()),
        Closure(now, "nowhere", closed=True),
        Proposal(name, 1, replace(endless, vehicle="another")),
        *[Proposal(name, 1, endless)] * 20,
    ]


def skid(world, dice):
    """A moving car slides sideways by more than its margin."""
    moving = [trip.car for trip in world._trips.values() if trip.car.speed > 1 and trip.vehicle.connected]
    for body in dice.sample(moving, min(len(moving), 1)):
        pose, by = body.pose, dice.choice([-0.4, 0.4])
        body.pose = replace(pose, x=pose.x - by * math.sin(pose.yaw), y=pose.y + by * math.cos(pose.yaw))


def among_vehicles(keys, mischief):
    """The same with no roadside, and so without the faults and the signals that only it has."""
    roadside = ("manager", "occupancy")
    events = [each for each in keys["events"] if each.get("restart") not in roadside and "close" not in each]
    keys = {key: value for key, value in keys.items() if key not in ("rta", "closed")}
    return keys | {"control": "v2v", "events": events}, [each for each in mischief if each[1] in ("junk", "skid")]


def crowded(keys, seed):
    """The same with enough vehicles for queues, in which the manager changes the order."""
    dice = random.Random(f"crowd/{seed}")
    trips = next(place["trips"] for place in ROADS.values() if place["road"] == keys["road"])
    entries = dice.choices(list(trips), k=10)
    crowd = [car(f"c{n}", at, dice.choice(trips[at]), depart=dice.randint(0, 10)) for n, at in enumerate(entries)]
    return keys | {"vehicles": [*crowd, *keys["vehicles"]], "time_limit": 600}


def play(seed, folder, v2v=False, busy=False, **changes):
    keys, mischief, dice = invent(seed)
    keys = crowded(keys, seed) if busy else keys
    if v2v:
        keys, mischief = among_vehicles(keys, mischief)
    runner = start(folder, seed, **keys | changes)
    with watching_holds(runner):
        _make_mischief(runner, keys, mischief, dice)
        runner.run()
    return Run(folder / "out")


def _make_mischief(runner, keys, mischief, dice):
    for at, kind in mischief:
        run_until(runner, at)
        path = runner.journal.path
        if kind == "junk":
            runner.send(junk(keys["vehicles"][-1]["id"], runner.now))
        elif kind == "skid":
            skid(runner.world, dice)
        elif kind == "delete":
            journal.discard(path)
        elif kind == "damage" and path.exists():
            data = bytearray(path.read_bytes())
            for _ in range(200 if data else 0):
                data[dice.randrange(100, len(data))] ^= 0xFF
            path.write_bytes(data)


def faults(run):
    return [
        *(f"{a} and {b} collide" for a, b in sorted(run.collisions())),
        *(f"{name} never arrives" for name in run.summary["missing"]),
    ]


def _trial(seed, v2v, busy):
    folder = Path(tempfile.mkdtemp(prefix=f"campaign-{seed}-"))
    try:
        run = play(seed, folder, v2v, busy)
        found, figures = faults(run), Counter(event["event"] for event in run.events())
        figures["simulated seconds"] = round(run.summary["sim_s"])
    except Exception:
        found, figures = [traceback.format_exc(limit=-3)], Counter()
    if found:
        print(f"seed {seed}: {'; '.join(found)} ({folder})", flush=True)
    else:
        shutil.rmtree(folder)
    return bool(found), figures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--v2v", action="store_true")
    parser.add_argument("--busy", action="store_true")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with Pool(options.jobs) as pool:
        trial = partial(_trial, v2v=options.v2v, busy=options.busy)
        results = list(pool.imap_unordered(trial, range(options.first, options.first + options.count)))
    failed = sum(bad for bad, _ in results)
    print(dict(sum((figures for _, figures in results), Counter())))
    print(f"{len(results) - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
