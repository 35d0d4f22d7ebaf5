"""The `signals` of a road file."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field, model_validator

from traffic_gdl.errors import suggestion
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.signals.programs import Phase, Program, Signals
from traffic_gdl.road.signals.timing import with_made_up_programs
from traffic_gdl.yamlfile import Key, Name, Section, YamlFile

LONGEST = 1e6  # s, of a phase or an offset
SHORTEST = 0.1  # s, of a phase
_Seconds = Annotated[float, Field(ge=0, le=LONGEST)]


class _Phase(Section):
    seconds: Annotated[float, Field(ge=SHORTEST, le=LONGEST)] = Field(alias="for")
    green: tuple[str, ...] = ()
    give_way: tuple[str, ...] = ()
    amber: _Seconds | None = None
    clearance: _Seconds | None = None

    @model_validator(mode="before")
    @classmethod
    def _lists_of_one(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        return data | {key: [data[key]] for key in ("green", "give_way") if isinstance(data.get(key), str)}


class _Program(Section):
    phases: tuple[_Phase, ...]
    offset: Annotated[float, Field(ge=-LONGEST, le=LONGEST)] = 0.0
    amber: _Seconds = Phase.amber
    clearance: _Seconds = Phase.clearance


class SignalsSection(Section):
    groups: dict[Name, tuple[Arc, ...]] = Field(default_factory=dict)
    programs: dict[Name, _Program] = Field(default_factory=dict)


def with_signals(file: YamlFile, found: SignalsSection, road: Road) -> Road:
    _check_groups(file, found, road)
    _check_programs(file, found)
    signals = Signals(found.groups, {name: _program(each) for name, each in found.programs.items()})
    for group in found.groups if found.programs else ():
        if group not in signals.program_of:
            file.warn(("signals", "groups", group), "no phase names this group, so a program is made up for it")
    return with_made_up_programs(replace(road, signals=signals)) if signals else road


def _program(found: _Program) -> Program:
    phases = (
        Phase(
            each.seconds,
            each.green,
            each.give_way,
            found.amber if each.amber is None else each.amber,
            found.clearance if each.clearance is None else each.clearance,
        )
        for each in found.phases
    )
    return Program(tuple(phases), found.offset)


def _check_groups(file: YamlFile, found: SignalsSection, road: Road) -> None:
    arcs, group_of = set(road.arcs), dict[Arc, str]()
    for group, own in found.groups.items():
        if not own:
            raise file.error(("signals", "groups", group), "a group needs at least one arc")
        for index, arc in enumerate(own):
            key: Key = ("signals", "groups", group, index)
            if arc not in arcs:
                raise file.error(key, f"the road has no arc from '{arc[0]}' to '{arc[1]}'")
            if group_of.setdefault(arc, group) != group:
                raise file.error(key, f"this arc is in the group '{group_of[arc]}' already")


def _check_programs(file: YamlFile, found: SignalsSection) -> None:
    program_of: dict[str, str] = {}
    for name, program in found.programs.items():
        if not any(phase.green or phase.give_way for phase in program.phases):
            raise file.error(("signals", "programs", name), "a program needs a phase in which some group may go")
        for number, phase in enumerate(program.phases):
            named = [("green", *each) for each in enumerate(phase.green)]
            named += [("give_way", *each) for each in enumerate(phase.give_way)]
            for aspect, index, group in named:
                key: Key = ("signals", "programs", name, "phases", number, aspect, index)
                if group not in found.groups:
                    raise file.error(key, f"there is no group '{group}'{suggestion(group, found.groups)}")
                if program_of.setdefault(group, name) != name:
                    raise file.error(key, f"the group '{group}' is in the program '{program_of[group]}' already")
                if aspect == "give_way" and group in phase.green:
                    raise file.error(key, f"the group '{group}' is under 'green' too, and can show only one of them")
