"""Has SUMO say which vehicles some demand comes to. This is a program, since a process holds only one simulation.

It reads the arguments of `survey` as JSON, and writes the result to the file that it is given.
"""

import json
import re
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import libsumo

_STAY = 5  # s for which vehicles stay while lanes are chosen
_STRANDED = 300  # s for which a person waits, as for a ride that does not come
_CROSSING = re.compile(r":.*_c\d+")


def survey(options: list[str], most: int, last: float, side_by_side: bool) -> dict[str, Any]:
    """Describes each vehicle of the demand, and counts those that SUMO refuses.

    On an empty road, each vehicle gets the speed that it wishes for. But lanes are chosen by the traffic, so where they
    run side by side, a second simulation finds those.
    """
    libsumo.start(["sumo", *options])
    walkers = _Walkers()
    found = {name: _describe(name) for name in _departures(0, most, last, walkers)}
    refused = _loaded() - len(found)
    if side_by_side:
        libsumo.load(options)
        for name in _departures(_STAY, most, last):
            if name in found and libsumo.vehicle.getRoute(name) == found[name]["edges"]:
                found[name]["lane"] = libsumo.vehicle.getLaneID(name)
    return {"vehicles": found, "refused": refused, "crossings": walkers.crossings, "idle": walkers.idle}


class _Walkers:
    """Notes each time that one of the demand's persons steps onto a crossing."""

    def __init__(self) -> None:
        self.crossings: list[dict[str, Any]] = []
        self._edges: dict[str, str] = {}
        self._have_crossed: set[str] = set()

    @property
    def idle(self) -> int:
        """How many never do."""
        return len(self._edges) - len(self._have_crossed)

    def look(self) -> None:
        person = libsumo.person
        for name in person.getIDList():
            if (edge := person.getRoadID(name)) != self._edges.get(name) and _CROSSING.fullmatch(edge):
                self._have_crossed.add(name)
                time, speed = libsumo.simulation.getTime(), person.getMaxSpeed(name)
                self.crossings.append({"time": time, "place": person.getPosition(name), "speed": speed})
            self._edges[name] = edge
            if not edge.startswith(":") and person.getWaitingTime(name) > _STRANDED:
                person.remove(name)


def _departures(stay: int, most: int, last: float, walkers: _Walkers | None = None) -> Iterator[str]:
    """Names each vehicle while it is where it was inserted. It is taken off `stay` steps later."""
    lingering = deque[tuple[str, ...]]()
    while libsumo.simulation.getMinExpectedNumber():
        libsumo.simulationStep()
        if walkers:
            walkers.look()
        if _loaded() + (len(walkers.crossings) if walkers else 0) > most:
            sys.exit(f"Error: that is more than the limit of {most} trips")
        if libsumo.simulation.getTime() > last:
            sys.exit(f"Error: vehicles have yet to depart after the limit of {last:.0f} s")
        lingering.append(libsumo.simulation.getDepartedIDList())
        yield from lingering[-1]
        if len(lingering) > stay and (leaving := lingering.popleft()):
            for name in sorted(set(leaving).intersection(libsumo.vehicle.getIDList())):
                libsumo.vehicle.remove(name)


def _loaded() -> int:
    return int(libsumo.simulation.getParameter("", "stats.vehicles.loaded"))


def _describe(name: str) -> dict[str, Any]:
    vehicle = libsumo.vehicle
    return {
        "type": vehicle.getTypeID(name),
        "class": vehicle.getVehicleClass(name),
        "depart": round(vehicle.getDeparture(name) - vehicle.getDepartDelay(name), 3),
        "lane": vehicle.getLaneID(name),
        "position": vehicle.getLanePosition(name),
        "edges": vehicle.getRoute(name),
        "first_edge": vehicle.getRouteIndex(name),
        "speed_factor": vehicle.getSpeedFactor(name),
        "figures": {
            "speed": vehicle.getSpeed(name),
            "length": vehicle.getLength(name),
            "width": vehicle.getWidth(name),
            "acceleration": vehicle.getAccel(name),
            "braking": vehicle.getDecel(name),
            "emergency_braking": vehicle.getEmergencyDecel(name),
            "top_speed": vehicle.getMaxSpeed(name),
        },
    }


if __name__ == "__main__":
    try:
        Path(sys.argv[1]).write_text(json.dumps(survey(**json.load(sys.stdin))), encoding="utf-8")
    except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
        sys.exit(f"Error: {error}")
