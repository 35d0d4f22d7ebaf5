"""Events that no node tells of, since only a bystander sees them: obstacles, signals and emergency vehicles."""

from collections.abc import Iterator

from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.board import Board
from traffic_gdl.report.recorder import Frame, Sample
from traffic_gdl.road.graph import Arc
from traffic_gdl.road.signals.programs import GIVE_WAY


class Happenings:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._road = board.setting.setup.road
        self._arcs = frozenset(self._road.arcs)
        self._things: dict[str, Sample] = {}
        self._signals = dict(board.signals)
        self._lights = board.lights

    def since_the_last(self, frame: Frame) -> list[Event]:
        before, self._things = self._things, {each.name: each for each in frame.samples}
        found = [*self._comings_and_goings(before), *self._switchings(), *self._changes_of_lights()]
        return [Event(frame.stamp, *each) for each in found]

    def _comings_and_goings(self, before: dict[str, Sample]) -> Iterator[tuple[str, str, str]]:
        if before.keys() == self._things.keys():
            return
        for name, sample in (before | self._things).items():
            traveller, is_new = self._board.setting.travellers.get(name), name not in before
            if traveller is None and not sample.is_person and (is_new or name not in self._things):
                place = self._road.locate(sample.pose)[1]
                yield name, "obstacle", f"it appears near {place}" if is_new else f"it is gone from near {place}"
            elif is_new and traveller and self._is_emergency(name):
                yield (
                    name,
                    "emergency",
                    f"an emergency vehicle sets out from {traveller.start} for {traveller.destination}",
                )

    def _switchings(self) -> Iterator[tuple[str, str, str]]:
        before, signals = self._signals, self._board.signals
        if before == signals:
            return
        self._signals = dict(signals)
        for arc in before | signals:
            is_open = signals.get(arc, arc in self._arcs)
            if is_open != before.get(arc, arc in self._arcs):
                yield "", "signal", self._in_words(arc, is_open=is_open)

    def _changes_of_lights(self) -> Iterator[tuple[str, str, str]]:
        before, self._lights = self._lights, self._board.lights
        for group, aspect in self._lights.items():
            if aspect != before.get(group):
                colour = "green, giving way" if aspect == GIVE_WAY else aspect
                yield "", "signal", f"{group} {'turns' if before else 'is'} {colour}"

    def _in_words(self, arc: Arc, *, is_open: bool) -> str:
        if arc in self._arcs:
            return f"{arc[0]} → {arc[1]} turns {'green' if is_open else 'red'}"
        link = f"the link {arc[0]} → {arc[1]}, which is no lane,"
        users = [name for name, dossier in self._board.dossiers.items() if arc in dossier.arcs]
        for_whom = "".join(f" for the emergency vehicle {name}" for name in filter(self._is_emergency, users[:1]))
        return f"{link} is opened{for_whom}" if is_open else f"{link} is closed again"

    def _is_emergency(self, name: str) -> bool:
        player = self._board.setting.travellers[name].player
        return bool(player and player.emergency)
