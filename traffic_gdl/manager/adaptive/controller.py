"""Runs the signals of each junction, and says which reds connected vehicles may pass."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from traffic_gdl.manager.adaptive.demand import Demand, demand_of
from traffic_gdl.manager.adaptive.phasing import Phasing
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.road.signals.conflicts import movements_of
from traffic_gdl.road.signals.heads import LOST_AFTER, Sequencer
from traffic_gdl.road.signals.programs import GOING, Program
from traffic_gdl.road.signals.shown import AdaptiveSignals, Showing
from traffic_gdl.road.signals.timing import lead_for

_FIRST_MOMENT = 0.5  # s on the clock, up to which no lamp can have been green before the manager began
_SPARE = 0.5  # s that a vehicle may take longer to get through than is reckoned
_SETTING_OFF = 2.5  # s that one who stands at the line needs from its green until it is in another's way
_STEADY = 0.6  # s for which a driver still counts as near, since a sensor's noise would make that come and go
_LONGEST_HOLD = 10.0  # s for which a green waits for those before it to get through


class _Patience:
    """Waits for something to pass, but not for ever."""

    def __init__(self) -> None:
        self._since = math.inf

    def lasts(self, is_awaited: bool, now: float) -> bool:
        self._since = min(self._since, now) if is_awaited else math.inf
        return is_awaited and now - self._since <= _LONGEST_HOLD


class _Junction:
    """The groups of one program."""

    def __init__(self, program: Program, lead: float, settings: ManagerSettings, now: float) -> None:
        self._program, self._lead, self._settings = program, lead, settings
        self.sequencer = Sequencer(program, unknown_at=now if now > _FIRST_MOMENT else None)
        self._phasing = Phasing(program, settings, lead)
        self._hold, self._leaving = _Patience(), _Patience()
        self._needed_at = -math.inf
        self.wanted: Mapping[str, str] = {}
        self.waved_through = frozenset[str]()

    def fall_back(self, now: float, *, is_starting: bool) -> None:
        self._phasing, self.waved_through = Phasing(self._program, self._settings, self._lead), frozenset()
        self.wanted = {} if is_starting else self.sequencer.by_the_program(now)
        self.sequencer.step(self.wanted, now)

    def adapt(self, demand: Demand, conflicts: Collection[tuple[str, str]], now: float) -> None:
        sequencer, phasing, groups = self.sequencer, self._phasing, self._program.groups
        lanes = {line: calls for line, calls in demand.lanes.items() if calls[0].groups.issubset(groups)}
        phasing.update(lanes, sequencer.aspects, sequencer.changeover(phasing.phase) if phasing.phase else 0.0, now)
        self.wanted = wanted = phasing.phase.aspects if phasing.phase else {}
        humans = [each for calls in lanes.values() for each in calls if each.is_human]
        soonest = max(
            min((each.arrives for each in humans if each.groups & wanted.keys()), default=self._lead), _SETTING_OFF
        )
        passing = [each for each in demand.passing if each.group in groups]
        beginning = [group for group in wanted if sequencer.aspects[group] not in GOING]
        in_the_way = (each for each in passing if each.group not in wanted and each.seconds + _SPARE > soonest)
        is_held = any((each.group, group) in conflicts for each in in_the_way for group in beginning)
        inside = [each.group for each in passing if each.is_human and each.seconds + _SPARE > _SETTING_OFF]
        # One who has waited inside for a gap gets out first.
        is_leaving = self._leaving.lasts(any(sequencer.aspects[group] not in GOING for group in inside), now)
        sequencer.step(wanted, now, may_begin=not (self._hold.lasts(is_held, now) or is_leaving))
        if any(group in wanted for group in inside) or any(each.arrives <= self._lead for each in humans):
            self._needed_at = now
        if is_leaving:
            self.waved_through = frozenset()
        elif now - self._needed_at < _STEADY:
            self.waved_through = frozenset(wanted)
        else:
            self.waved_through = frozenset(groups)


class SignalController:
    """It does nothing unless the signals are adaptive."""

    def __init__(self, control: TrafficControl, settings: ManagerSettings) -> None:
        self._control = control
        traffic = control.traffic
        self._began = traffic.now
        signals = traffic.setup.signals
        programs = signals.programs if isinstance(signals, AdaptiveSignals) else {}
        self._junctions = {
            name: _Junction(program, lead_for(traffic.setup.road, program), settings, traffic.now)
            for name, program in programs.items()
        }
        self._faults: dict[str, str] = {}

    def troubles(self) -> list[str]:
        return [f"the signals '{name}' go by their fixed program: {fault}" for name, fault in self._faults.items()]

    def update(self, heard: Collection[str]) -> None:
        """`heard` has the sensors at the roadside that are at work."""
        traffic = self._control.traffic
        if not isinstance(signals := traffic.setup.signals, AdaptiveSignals):
            return
        now, demand, faults = traffic.now, demand_of(traffic), {}
        is_starting = now - self._began < LOST_AFTER
        for name, junction in self._junctions.items():
            watching = traffic.setup.detectors.get(name, ())
            if watching and all(sensor in heard for sensor in watching):
                junction.adapt(demand, movements_of(traffic.setup.road).conflicting_groups, now)
                continue
            junction.fall_back(now, is_starting=is_starting)
            if not is_starting:
                silent = ", ".join(sensor for sensor in watching if sensor not in heard)
                faults[name] = f"nothing comes from {silent}" if silent else "no sensor sees all of their stop lines"
        self._note(faults)
        self._control.set_signals(replace(signals, showings=tuple(self._showings(now))))

    def _note(self, faults: dict[str, str]) -> None:
        for name in self._junctions:
            if name in faults and name not in self._faults:
                self._control.log("", "signal", f"'{name}' falls back to its fixed program, since {faults[name]}")
            elif name in self._faults and name not in faults:
                self._control.log("", "signal", f"'{name}' adapts to the traffic again")
        self._faults = faults

    def _showings(self, now: float) -> Iterator[Showing]:
        junctions = self._junctions.values()
        aspects = {group: aspect for each in junctions for group, aspect in each.sequencer.aspects.items()}
        waved = frozenset[str]().union(*(each.waved_through for each in junctions))
        to_come = (change for each in junctions for change in each.sequencer.foreseen(each.wanted, now))
        for time, changed in [(now, {}), *sorted(to_come, key=lambda change: change[0])]:
            aspects = aspects | dict(changed)
            yield Showing(time, aspects, waved)
