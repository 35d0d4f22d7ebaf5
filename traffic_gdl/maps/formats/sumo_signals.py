"""The traffic lights of a SUMO network. Connections that always show the same make one group."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from xml.etree.ElementTree import Element

from traffic_gdl.maps.lanes import Network, free_name
from traffic_gdl.road.signals.file import LONGEST, SHORTEST
from traffic_gdl.road.signals.programs import AMBER, GIVE_WAY, GOING, GREEN, RED, Interval, Phase, Program

_ASPECTS = {"G": GREEN, "O": GREEN, "g": GIVE_WAY, "o": GIVE_WAY, "s": GIVE_WAY, "y": AMBER, "Y": AMBER}
_ASPECTS |= {"r": RED, "u": RED}
_ACTUATED = "actuation of signals: each phase lasts for its `duration`"
_OTHER_PROGRAMS = "further programs of a signal: the last one counts, as in SUMO"


def add_lights(root: Element, network: Network, first_lanes: Mapping[tuple[str, str], str]) -> None:
    """`first_lanes` has the lane with which each connection begins, by the lanes that it leaves and leads to."""
    controlled: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for each in root.iterfind("connection[@tl]"):
        link = f"{each.get('from')}_{each.get('fromLane')}", f"{each.get('to')}_{each.get('toLane')}"
        if link in first_lanes:
            controlled[each.attrib["tl"]].append((each.get("linkIndex", ""), first_lanes[link]))
    logics = {each.get("id"): each for each in root.iterfind("tlLogic")}
    network.skipped[_OTHER_PROGRAMS] += len(root.findall("tlLogic")) - len(logics)
    for name, links in controlled.items():
        try:
            _add_program(network, name, logics.get(name), links)
        except ValueError as error:
            network.warnings.append(f"the program of signal {name} is left out: {error}")
            for index, lane in links:
                network.add_light(f"{name}.{index}", (lane, 0.0))


def _add_program(network: Network, name: str, logic: Element | None, links: Sequence[tuple[str, str]]) -> None:
    if logic is None or logic.get("type") == "NEMA" or logic.find("phase[@next]") is not None:
        raise ValueError("it is missing" if logic is None else "its phases do not simply follow each other")
    phases = [(_seconds(each, "duration", SHORTEST), each.get("state", "")) for each in logic.iterfind("phase")]
    offset = 0.0 if logic.get("offset") == "begin" else _seconds(logic, "offset", -LONGEST)
    columns = [(_column([state for _, state in phases], index), index, lane) for index, lane in links]
    if any(set(column).isdisjoint(GOING) for column, _, _ in columns):
        raise ValueError("a connection for cars never gets green")
    group_of: dict[tuple[str, ...], str] = {}
    for column, index, lane in sorted(columns, key=lambda each: int(each[1])):
        if column in group_of:
            network.lights[group_of[column]].append((lane, 0.0))
        else:
            group_of[column] = network.add_light(f"{name}.{index}", (lane, 0.0))
    intervals = [
        Interval(seconds, {group: column[number] for column, group in group_of.items()})
        for number, (seconds, _) in enumerate(phases)
    ]
    program = _program(_joined(intervals), offset)
    if _in_any_order(program.intervals) != _in_any_order(intervals):
        network.skipped["details of how signals change: all groups that end with a phase do so together"] += 1
    network.programs[free_name(name, network.programs)] = program
    network.skipped[_ACTUATED] += logic.get("type", "static") != "static"


def _seconds(element: Element, key: str, least: float) -> float:
    """SUMO also writes times as hours, minutes and seconds."""
    text = element.get(key, "0")
    try:
        seconds = sum(float(part) * 60**power for power, part in enumerate(reversed(text.split(":", 2))))
    except ValueError:
        raise ValueError(f"its {key} {text[:20]!r} is no time") from None
    if not least <= seconds <= LONGEST:
        raise ValueError(f"its {key} of {seconds:g} s is out of range")
    return float(seconds)


def _column(states: Sequence[str], index: str) -> tuple[str, ...]:
    """What the connection with that index shows in each phase."""
    if not index.isdecimal() or any(state[int(index) : int(index) + 1] not in _ASPECTS for state in states):
        raise ValueError(f"a phase has no known state for the connection {index[:20]!r}")
    return tuple(_ASPECTS[state[int(index)]] for state in states)


def _joined(intervals: Sequence[Interval]) -> list[Interval]:
    """Phases that differ only for those who walk or cycle become one."""
    runs = groupby(intervals, key=lambda each: each.aspects)
    return [Interval(sum(each.seconds for each in run), aspects) for aspects, run in runs]


def _in_any_order(intervals: Sequence[Interval]) -> list[object]:
    return [*sorted((round(each.seconds, 3), sorted(each.aspects.items())) for each in _joined(intervals))]


def _program(intervals: Sequence[Interval], offset: float) -> Program:
    """A phase has a green that begins or ends with it. What follows until the next are its amber and clearance."""

    def going(interval: Interval) -> set[tuple[str, str]]:
        return {each for each in interval.aspects.items() if each[1] in GOING}

    def is_a_phase(number: int) -> bool:
        before, own, after = (intervals[(number + step) % len(intervals)] for step in (-1, 0, 1))
        has_amber = AMBER in own.aspects.values()
        return bool(going(own) - going(before) or (going(own) - going(after) and not has_amber))

    starts = list(filter(is_a_phase, range(len(intervals)))) or [0]
    phases: list[Phase] = []
    for number, interval in [*enumerate(intervals)][starts[0] :] + [*enumerate(intervals)][: starts[0]]:
        seconds, aspects = interval
        if number in starts:
            green, give_way = (tuple(group for group in aspects if aspects[group] == each) for each in GOING)
            phases.append(Phase(seconds, green, give_way, amber=0.0, clearance=0.0))
        elif AMBER in aspects.values():
            phases[-1] = replace(phases[-1], amber=phases[-1].amber + seconds)
        else:
            phases[-1] = replace(phases[-1], clearance=phases[-1].clearance + seconds)
    return Program(tuple(phases), offset + sum(each.seconds for each in intervals[: starts[0]]))
