"""Has SUMO say which vehicles some demand comes to. This is a program, since a process holds only one simulation.

It reads a request as JSON, and writes the vehicles, or SUMO's complaint, to the file that the request names.
"""

import json
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import libsumo

_STAY = 5  # s for which vehicles stay while lanes are chosen


def departures(options: list[str], stay: int, most: int, last: float) -> Iterator[str]:
    """Runs SUMO, and names each vehicle while it is where it was inserted. It is taken off `stay` steps later."""
    libsumo.start(["sumo", *options])
    lingering = deque[tuple[str, ...]]()
    while libsumo.simulation.getMinExpectedNumber() and most >= 0:
        if libsumo.simulation.getTime() > last:
            raise libsumo.TraCIException(f"vehicles have yet to depart after {last:.0f} s")
        libsumo.simulationStep()
        lingering.append(libsumo.simulation.getDepartedIDList())
        most -= len(lingering[-1])
        yield from lingering[-1]
        if len(lingering) > stay and (leaving := lingering.popleft()):
            for name in set(leaving).intersection(libsumo.vehicle.getIDList()):
                libsumo.vehicle.remove(name)
    libsumo.close()


def describe(name: str) -> dict[str, Any]:
    vehicle = libsumo.vehicle
    return {
        "type": vehicle.getTypeID(name),
        "class": vehicle.getVehicleClass(name),
        "depart": round(vehicle.getDeparture(name) - vehicle.getDepartDelay(name), 3),
        "lane": vehicle.getLaneID(name),
        "position": vehicle.getLanePosition(name),
        "edges": vehicle.getRoute(name),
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


def survey(options: list[str], most: int, last: float, several_lanes: bool) -> dict[str, dict[str, Any]]:
    """On an empty road, each vehicle gets the speed that it wishes for. But lanes are chosen by the traffic."""
    found = {name: describe(name) for name in departures(options, 0, most, last)}
    for name in departures(options, _STAY, most, last) if several_lanes else ():
        if name in found and libsumo.vehicle.getRoute(name) == found[name]["edges"]:
            found[name]["lane"] = libsumo.vehicle.getLaneID(name)
    return found


if __name__ == "__main__":
    request = json.load(sys.stdin)
    answer = Path(request.pop("answer"))
    try:
        answer.write_text(json.dumps(survey(**request)), encoding="utf-8")
    except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
        sys.exit(f"Error: {error}")
