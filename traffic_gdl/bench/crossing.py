"""The standard crossing and its demand, as SUMO files.

It has four 150 m arms of one lane each way, limited to 13.89 m/s. Vehicles arrive at random and at full speed: 20 %
left, 60 % straight and 20 % right. SUMO's drivers are flawless, as an automated vehicle would be.
"""

import random
from pathlib import Path

from traffic_gdl.bench.accounts import call_sumo

DURATION = 900.0  # s over which vehicles arrive
TURNS = {1: 0.2, 2: 0.6, 3: 0.2}
"""The share of the vehicles that leave by the first, second and third arm after their own."""
SUMO_CONTROLS = {
    "right_before_left": ("right_before_left",),
    "allway_stop": ("allway_stop",),
    "priority": ("priority",),
    "fixed_30s": ("traffic_light", "--tls.cycle.time", "30"),
    "fixed_60s": ("traffic_light", "--tls.cycle.time", "60"),
    "actuated": ("traffic_light", "--tls.default-type", "actuated"),
    "delay_based": ("traffic_light", "--tls.default-type", "delay_based"),
}
"""For each of SUMO's controls, the type of the junction and any options for netconvert."""

_ARMS = {"N": (0, 150), "E": (150, 0), "S": (0, -150), "W": (-150, 0)}
_APART = 320  # m between the centres of copies
_CAR = '<vType id="car" length="4.5" width="1.8" minGap="2" accel="2.6" decel="4.5" tau="1" sigma="0" speedDev="0"/>'


def write_network(folder: Path, control: str = "right_before_left", copies: int = 1) -> Path:
    """Writes the crossing as a SUMO network. Copies of it lie side by side, with no road between them."""
    junction, *options = SUMO_CONTROLS[control]
    places, roads = [], []
    for copy in range(copies):
        centre, east = _name("C", copy), copy * _APART
        places.append(f'<node id="{centre}" x="{east}" y="0" type="{junction}"/>')
        for side, (x, y) in _ARMS.items():
            arm = _name(side, copy)
            places.append(f'<node id="{arm}" x="{east + x}" y="{y}"/>')
            roads.append(f'<edge id="{arm}_in" from="{arm}" to="{centre}" speed="13.89"/>')
            roads.append(f'<edge id="{arm}_out" from="{centre}" to="{arm}" speed="13.89"/>')
    nodes, edges, network = (f"{control}.{kind}.xml" for kind in ("nod", "edg", "net"))
    (folder / nodes).write_text(f"<nodes>{''.join(places)}</nodes>", encoding="utf-8")
    (folder / edges).write_text(f"<edges>{''.join(roads)}</edges>", encoding="utf-8")
    options += ["--no-turnarounds", "--offset.disable-normalization"]
    call_sumo(folder, "netconvert", "-n", nodes, "-e", edges, "-o", network, *options)
    return folder / network


def write_demand(folder: Path, rate: int, seed: int, duration: float = DURATION, copies: int = 1) -> Path:
    """Writes a demand of `rate` vehicles an hour on each arm. Each copy of the crossing has that of the next seed."""
    trips = [trip for copy in range(copies) for trip in trips_on(copy, rate, seed + copy, duration)]
    rows = "".join(
        f'<trip id="v{number}" type="car" depart="{time}" from="{start}_in" to="{end}_out" departSpeed="max"/>\n'
        for number, (time, start, end) in enumerate(sorted(trips))
    )
    path = folder / f"demand_{rate}_{seed}.rou.xml"
    path.write_text(f"<routes>\n{_CAR}\n{rows}</routes>\n", encoding="utf-8")
    return path


def trips_on(copy: int, rate: int, seed: int, duration: float) -> list[tuple[float, str, str]]:
    """The trips on one copy of the crossing: when each departs, and its first and last arm.

    Up to `DURATION`, a shorter demand is the start of a longer.
    """
    dice, arms, trips = random.Random(f"{rate}/{seed}"), [_name(side, copy) for side in _ARMS], []
    for index, arm in enumerate(arms):
        time = 0.0
        while (time := time + dice.expovariate(rate / 3600)) < max(duration, DURATION):
            turn = dice.choices(list(TURNS), list(TURNS.values()))[0]
            if time < duration:
                trips.append((round(time, 1), arm, arms[(index + turn) % 4]))
    return trips


def _name(node: str, copy: int) -> str:
    return f"{node}{copy or ''}"
