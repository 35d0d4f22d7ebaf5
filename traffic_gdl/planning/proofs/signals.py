"""That a road's signal programs keep conflicting traffic apart."""

from traffic_gdl.planning.proofs.result import Finding
from traffic_gdl.road.graph import Road
from traffic_gdl.road.signals.conflicts import clashes, movements_of

SIGNALS_SAFE = "signals_safe"


def signals_safe(road: Road) -> Finding:
    if found := list(clashes(road)):
        return Finding(False, "; ".join(map(str, found)))
    pairs = sum(one <= other for one, other in movements_of(road).conflicting_groups)
    intervals = sum(len(program.intervals) for program in road.signals.programs.values())
    return Finding(
        True, f"of {pairs} pairs of groups that conflict, one waits or gives way in all {intervals} intervals"
    )
