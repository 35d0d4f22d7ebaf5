"""What the road tells the rules of its zones, junctions, turns, signals and crossings."""

from collections.abc import Iterator

from traffic_gdl.gdl.clauses import Predicate
from traffic_gdl.gdl.game import Game
from traffic_gdl.gdl.syntax import Term, symbol
from traffic_gdl.road.graph import Road
from traffic_gdl.road.junctions.layout import layout_of
from traffic_gdl.road.passing_over import arcs_over
from traffic_gdl.road.signals.conflicts import movements_of

TURN, CROSSING = Predicate("turn", 3), Predicate("crossing", 3)
_OF_JUNCTIONS = (Predicate("stop_line", 2), Predicate("in_junction", 2), Predicate("way_out", 2), TURN)
_OF_SIGNALS = (Predicate("behind_signal", 4), Predicate("signals_conflict", 4))
LAYOUT_FACTS = (Predicate("in_zone", 2), Predicate("drives_on", 1), CROSSING, *_OF_JUNCTIONS, *_OF_SIGNALS)


def layout_facts(game: Game, road: Road) -> Iterator[Term]:
    """Only those that the rules read and do not define, since finding junctions takes time."""
    wanted = game.used.intersection(LAYOUT_FACTS) - game.defined
    facts: list[tuple[str, ...]] = [("drives_on", road.drives_on)]
    facts += [("in_zone", name, zone) for zone, names in road.zones.items() for name in names]
    for junction in layout_of(road) if wanted.intersection(_OF_JUNCTIONS) else ():
        facts += [("stop_line", name, junction.name) for name in junction.stop_lines]
        facts += [("in_junction", name, junction.name) for name in junction.inside]
        facts += [("way_out", name, junction.name) for name in junction.ways_out]
        facts += [("turn", *arc, turn) for arc, turn in junction.turns.items()]
    if CROSSING in wanted:
        facts += [("crossing", *arc, name) for name, arcs in arcs_over(road).items() for arc in arcs]
    if wanted.intersection(_OF_SIGNALS):
        movements = movements_of(road)
        facts += [("behind_signal", *arc, *first) for first, way in movements.own_ways.items() for arc in way]
        facts += [("signals_conflict", *one, *other) for one, other in movements.conflicts]
    return ((kind, *map(symbol, names)) for kind, *names in facts if (kind, len(names)) in wanted)
