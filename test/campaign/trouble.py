"""Draws the faults of a scenario. All of them end, but for a bad radio and noise."""

import random


def with_trouble(keys, dice, waypoints, boxes, latest=14):
    """The keys with a link and events, and the mischief that no scenario can describe.

    `waypoints` may be closed, a box may lie at one of `boxes`, and no fault begins after the time `latest`.
    """
    if dice.random() < 0.75:
        loss = dice.choice([0.1, 0.3, 0.5, 0.8])
        link = {
            "loss": loss,
            "duplicate": dice.choice([0, 0.3]),
            "delay": dice.choice([0, 0.1, 0.3]),
            "jitter": dice.choice([0, 0.2, 0.6]),
        }
        keys = keys | {"link": link}
    events, mischief = [], []
    connected = [each["id"] for each in keys["vehicles"] if each.get("connected", True)]
    for _ in range(dice.randint(1, 4)):
        when = {"at": round(dice.uniform(1, latest), 1), "for": round(dice.uniform(0.5, 10), 1)}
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
            events.append(when | {"close": dice.choice(waypoints)})
        elif kind == "box":
            events.append({"at": 0, "for": when["at"] + when["for"], "obstacle": dice.choice(boxes)})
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
    return keys | {"events": events}, sorted(mischief)


def with_sensing_faults(keys, seed):
    """The same, with noise in half of all scenarios and a restart of the occupancy map in a third."""
    dice = random.Random(f"sensing/{seed}")
    if dice.random() < 1 / 2:
        keys = keys | {"noise": {"position": dice.choice([0.01, 0.03, 0.05]), "yaw": dice.choice([0, 0.005, 0.01])}}
    if dice.random() < 1 / 3:
        restart = {"at": round(dice.uniform(1, 14), 1), "for": round(dice.uniform(0.2, 6), 1), "restart": "occupancy"}
        keys = keys | {"events": [*keys["events"], restart]}
    return keys


def with_a_sudden_stop(mischief, seed):
    """The same, and in half of all scenarios a leader that brakes at 9 m/s² or stops dead while another is close."""
    dice = random.Random(f"leader/{seed}")
    kind = dice.choice(["slam", "wall", None, None])
    return sorted([*mischief, (round(dice.uniform(1, 10), 1), kind)]) if kind else mischief


def without_roadside(keys, mischief):
    """The same with no roadside, and so without the faults and the signals that only it has."""
    roadside = ("manager", "occupancy")
    events = [each for each in keys["events"] if each.get("restart") not in roadside and "close" not in each]
    keys = {key: value for key, value in keys.items() if key not in ("rta", "closed")}
    return keys | {"events": events}, [each for each in mischief if each[1] in ("junk", "skid", "slam", "wall")]
