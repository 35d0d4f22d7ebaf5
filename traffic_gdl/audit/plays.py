"""Turns drives into plays of the game, and finds what the rules say of those.

Where one tick ends and the next begins is arbitrary. So there are three plays, whose ticks are shifted against each
other, and only what holds in all of them counts.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from traffic_gdl.audit.drives import Drive
from traffic_gdl.audit.finding import TOO_LATE, Finding
from traffic_gdl.audit.record import Record
from traffic_gdl.gdl.syntax import Rule, Term, symbol
from traffic_gdl.law.duties import Duty
from traffic_gdl.law.law import Law, passing_facts
from traffic_gdl.law.playing import Actor, Breach, Moment, Outcome, play

_SHIFTS = (0.0, -0.4, 0.4)  # ticks
_AT_ONCE = 100  # ticks in one grounding

Span = tuple[float, float]


class _Tick(NamedTuple):
    start: float
    end: float
    moment: Moment
    memory: frozenset[Term]
    outcome: Outcome


class Plays:
    def __init__(self, record: Record, drives: Sequence[Drive]) -> None:
        self._record = record
        self._law = law = Law.of(record.setup)
        self._lanes = frozenset(record.setup.road.arcs)
        self._drives = {drive.name: drive for drive in drives}
        self._players = {drive.name: replace(drive.player, role=symbol(drive.name)) for drive in drives}
        times = [float(drive.track.times[end]) for drive in drives for end in (0, -1)]
        begins = record.signals.begins(record.setup, record.origin, min(times), max(times))
        shifts = _SHIFTS if law.constraints or law.has_memory else _SHIFTS[:1]
        self._plays = [self._played(begins, shift) for shift in shifts]

    def duties(self) -> dict[Duty, list[Span]]:
        """When each was owed for certain: from the start of a tick that has it, to the start of the last such."""
        found, *others = map(_spans, self._plays)
        for spans in others:
            found = {duty: list(_common(own, spans.get(duty, []))) for duty, own in found.items()}
        return {duty: spans for duty, spans in found.items() if spans}

    def faults(self) -> list[str]:
        return sorted({fault for tick in self._plays[0] for fault in tick.outcome.faults.values()})

    def breaches(self) -> Iterator[Finding]:
        """One that goes on from tick to tick is found once."""
        ticks, last = self._plays[0], dict[tuple[Rule, frozenset[str]], int]()
        for number, tick in enumerate(ticks):
            for breach in tick.outcome.breaches:
                key = breach.rule, breach.vehicles
                near = (other[max(number - 2, 0) : number + 3] for other in self._plays[1:])
                if not all(any(key == (b.rule, b.vehicles) for t in each for b in t.outcome.breaches) for each in near):
                    continue
                if last.get(key, -math.inf) < number - 3:
                    yield self._finding(tick, breach)
                last[key] = number

    def _finding(self, tick: _Tick, breach: Breach) -> Finding:
        """It blames the one that has moved last."""
        actors = [each for each in tick.moment.actors if each.player.vehicle in (breach.movers or breach.others)]
        if not actors:
            return Finding.of(tick.start, "", breach.rule, "was broken by the vehicles on the road together")
        actor = max(actors, key=lambda each: self._last_move(each.player.vehicle, tick.end))
        name = actor.player.vehicle
        company = "".join(f", with {other}" for other in sorted(breach.vehicles - {name}))
        if name not in breach.movers or not actor.moves:
            verb = "stood" if actor.stays else "was"
            return Finding.of(tick.start, name, breach.rule, f"{verb} at {actor.at}{company}")
        drive = self._drives[name]
        leg = bisect_left(drive.begun, tick.start)
        speed = drive.track.speeds[drive.track.index_at(drive.begun[leg])]
        moved = f"went from {actor.moves[0][0]} to {actor.moves[-1][1]}, beginning at {speed:.1f} m/s{company}"
        excuse = "" if self._could_have_known(drive, leg, actor, breach.rule) else TOO_LATE
        return Finding.of(drive.begun[leg], name, breach.rule, moved, excuse)

    def _could_have_known(self, drive: Drive, leg: int, actor: Actor, rule: Rule) -> bool:
        """Whether the move would also have broken the rule at the last moment at which the vehicle could stop."""
        chance = drive.track.last_chance(drive.starts[leg] + drive.track.body.margin, drive.limits)
        if chance is None:
            return False
        ticks = self._plays[0]
        then = ticks[max(bisect_right(ticks, chance, key=lambda each: each.start) - 1, 0)]
        actors = [actor, *(each for each in then.moment.actors if each.player.vehicle != drive.name)]
        trial = then.memory, [then.moment._replace(actors=actors)]
        ((outcome,),) = play(self._law, [trial], constraints=self._law.constraints)
        return any(each.rule is rule and drive.name in each.movers for each in outcome.breaches)

    def _last_move(self, vehicle: str, time: float) -> float:
        return max((each for each in self._drives[vehicle].begun if each < time), default=-math.inf)

    def _played(self, begins: list[float], shift: float) -> list[_Tick]:
        """The play whose ticks are latest has periods and signals as at a tick's end, the others as at its start."""
        begins = [time + shift * self._record.setup.tick_seconds for time in begins]
        record, spans = self._record, list(pairwise(begins))
        actors: list[list[Actor]] = [[] for _ in spans]
        left: list[list[str]] = [[] for _ in range(len(spans) + 1)]
        for drive in self._drives.values():
            first, last = (max(bisect_right(begins, float(drive.track.times[end])) - 1, 0) for end in (0, -1))
            for number in range(first, last + 1):
                actors[number].append(self._actor(drive, *spans[number], begins[min(number + 2, len(begins) - 1)]))
            left[last + 1].append(self._players[drive.name].role)
        roads = (record.signals.state_at(record.setup, start) for start, _ in spans)
        passing = (passing_facts(record.setup, (end if shift > 0 else start) + record.origin) for start, end in spans)
        moments = list(map(Moment, roads, passing, actors, left))
        ticks: list[_Tick] = []
        for first in range(0, len(moments), _AT_ONCE):
            memory = frozenset(ticks[-1].outcome.memory if ticks else ())
            some = moments[first : first + _AT_ONCE]
            (outcomes,) = play(self._law, [(memory, some)], constraints=self._law.constraints, with_duties=True)
            for span, moment, outcome in zip(spans[first:], some, outcomes, strict=False):
                ticks.append(_Tick(*span, moment, memory, outcome))
                memory = frozenset(outcome.memory)
        return ticks

    def _actor(self, drive: Drive, start: float, end: float, next_end: float) -> Actor:
        track, arcs, seconds = drive.track, drive.arcs, end - start
        first, last = bisect_left(drive.begun, start), bisect_left(drive.begun, end)
        at = arcs[first - 1][1] if first else arcs[0][0] if arcs else self._nearest(drive)
        distance = drive.ends[first - 1] if first else drive.starts[0] if arcs else 0.0
        # A stop that falls within the tick of the move after it counts for the tick before.
        until = next_end if last < len(arcs) and drive.begun[last] < next_end else end
        stands = track.times[drive.stands_at(distance if distance < math.inf else track.along[-1])]
        stays = bool(((stands[:, 0] < until) & (stands[:, 1] >= start)).any())
        passed = bisect_right(drive.ends, track.along[track.index_at(start - seconds)])
        ahead = [arc for arc in arcs[passed:] if arc in self._lanes]  # Off those, it may only have swung wide.
        exits = at == drive.player.destination and start <= track.times[-1] < end
        return Actor(self._players[drive.name], at, tuple(arcs[first:last]), stays, ahead, exits)

    def _nearest(self, drive: Drive) -> str:
        waypoints, place = self._record.setup.road.waypoints, drive.track.poses[0, :2]
        return min(waypoints, key=lambda name: math.dist(waypoints[name], place))


def _spans(ticks: Sequence[_Tick]) -> dict[Duty, list[Span]]:
    found: dict[Duty, list[Span]] = defaultdict(list)
    before: set[Duty] = set()
    for tick in ticks:
        for duty in dict.fromkeys(tick.outcome.duties):
            since = found[duty].pop()[0] if duty in before else tick.start
            found[duty].append((since, tick.start))
        before = set(tick.outcome.duties)
    return found


def _common(spans: Sequence[Span], others: Sequence[Span]) -> Iterator[Span]:
    both = ((max(a, c), min(b, d)) for a, b in spans for c, d in others)
    return ((start, end) for start, end in both if start <= end)
