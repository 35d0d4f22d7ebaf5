"""Shows the scenario's traffic lights to SUMO's drivers."""

from types import ModuleType

from traffic_gdl.road.signals.programs import AMBER, GIVE_WAY, GREEN, RED, Signals
from traffic_gdl.scenario.sumo.rails import Rails

_STATES = {RED: "r", AMBER: "y", GREEN: "G", GIVE_WAY: "g"}


class SumoLights:
    """A network of SUMO's has lights of its own, which are set. One built from a road file has none to set."""

    def __init__(self, sumo: ModuleType, road: Rails, signals: Signals) -> None:
        self._api, self._signals = sumo.trafficlight, signals
        group_of = {rail.name: group for arc, group in signals.group_of.items() for rail, _, _ in road.runs[arc]}
        self._groups = {
            name: [next((group_of[via] for *_, via in links if via in group_of), "") for links in controlled]
            for name in (self._api.getIDList() if signals else ())
            for controlled in [self._api.getControlledLinks(name)]
        }
        self._shown: dict[str, str] = {}

    def show(self, now: float) -> None:
        """A connection that is in no group gives way."""
        aspects = self._signals.aspects(now) if self._groups else {}
        for name, groups in self._groups.items() if aspects != self._shown else ():
            self._api.setRedYellowGreenState(name, "".join(_STATES[aspects.get(each, GIVE_WAY)] for each in groups))
        self._shown = aspects
