"""The vehicles that proofs are about, and those of them that are played move by move."""

from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace

from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import symbol
from traffic_gdl.planning.offline_planning import Entrant
from traffic_gdl.planning.proofs.plays import Plays
from traffic_gdl.planning.proofs.presence import Latecomer
from traffic_gdl.planning.rules.rulebook import size_symbol
from traffic_gdl.planning.setup import Setup
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Player
from traffic_gdl.road.graph import hops

MOST_PLAYED = 8  # vehicles, unless more are there from the first or are named in the rules


@dataclass(frozen=True)
class Cast:
    everyone: tuple[Entrant, ...]
    at_first: tuple[Entrant, ...]
    """Those that are on the road in tick 0."""
    later: tuple[Entrant, ...]
    """The others that are played. Any vehicle can be late, so a play without the rest is still a real one."""
    named: tuple[Entrant, ...]
    """Those that the rules or the properties speak of by name. They are among the played."""

    @classmethod
    def of(cls, setup: Setup, game: Game, entrants: Sequence[Entrant]) -> "Cast":
        """With no `entrants`, it puts a car at each way in."""
        everyone = sorted(entrants, key=lambda each: each.tick) or _one_at_each_way_in(setup)
        first: dict[str, Entrant] = {}
        for entrant in everyone:
            if entrant.tick == 0:
                first.setdefault(entrant.start, entrant)
        at_first = list(first.values())
        named = [each for each in everyone if symbol(each.player.vehicle) in game.symbols]
        later = [each for each in named if each not in at_first]
        rest = [each for each in everyone if each is not first.get(each.start) and each not in named]
        while rest and len(at_first) + len(later) < MOST_PLAYED:
            later.append(rest.pop(_most_unlike(rest, [*at_first, *later])))
        return cls(tuple(everyone), tuple(at_first), tuple(sorted(later, key=everyone.index)), tuple(named))

    @property
    def played(self) -> tuple[Entrant, ...]:
        return (*self.at_first, *self.later)

    @property
    def is_whole(self) -> bool:
        return len(self.played) == len(self.everyone)

    def plays(self, empty: Situation) -> Plays:
        """Every play of the vehicles that are played."""
        return _plays(empty, self.at_first, [(each,) for each in self.later])

    def plays_of_any(self, count: int, empty: Situation) -> Plays:
        """Every play of the named vehicles with any `count` of the others, and more, since two may be the same one."""
        unnamed = (each for each in self.everyone if each not in self.named)
        sorts = tuple(dict.fromkeys(Entrant(replace(each.player, vehicle=""), each.start, 0) for each in unnamed))
        # No vehicle's name begins with a character that cannot be printed.
        stand_ins = [(_called(f"\0{number}", sorts[0]), *sorts[1:]) for number in range(count)]
        at_first = [each for each in self.named if each in self.at_first]
        return _plays(empty, at_first, [(each,) for each in self.named if each not in at_first] + stand_ins)


def _plays(empty: Situation, at_first: Sequence[Entrant], later: Sequence[tuple[Entrant, ...]]) -> Plays:
    """Each of the `later` is one role with its choices, and goes by the name of the first of those."""
    situation = empty
    for entrant in at_first:
        situation = situation.joined(entrant.player, entrant.start)
    everyone = situation
    for first, *_ in later:
        everyone = everyone.joined(first.player, first.start)
    return Plays(situation, tuple(Latecomer(everyone.players[each[0].player.vehicle].role, each) for each in later))


def _called(name: str, entrant: Entrant) -> Entrant:
    return replace(entrant, player=replace(entrant.player, vehicle=name))


def _most_unlike(candidates: Sequence[Entrant], chosen: Collection[Entrant]) -> int:
    """The index of the first that adds most: a new sort of vehicle, or else a new start, or else a new trip."""

    def likenesses(entrant: Entrant) -> tuple[Hashable, ...]:
        player = entrant.player
        return (player.kind, player.size, player.emergency), entrant.start, (entrant.start, player.destination)

    seen = Counter(likeness for each in chosen for likeness in likenesses(each))
    return min(range(len(candidates)), key=lambda n: [min(seen[each], 2) for each in likenesses(candidates[n])])


def _one_at_each_way_in(setup: Setup) -> list[Entrant]:
    road, found = setup.road, list[Entrant]()
    for start in road.entries or tuple(road.waypoints)[:2]:
        distances = hops(start, road.arcs)
        end = max([name for name in road.exits if name in distances] or list(distances), key=distances.__getitem__)
        found.append(Entrant(Player(f"v{len(found) + 1}", end, size_symbol(setup.sizes[0])), start, 0))
    return found
