"""Where two vehicles' ways meet, and so which of their moves to ask the rules about."""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import islice, product

import numpy as np

from traffic_gdl.gdl.syntax import Rule
from traffic_gdl.report.board import Board, Dossier
from traffic_gdl.report.recorder import Sample
from traffic_gdl.report.waits.rule_finder import Act, CitedRule, RuleFinder
from traffic_gdl.road.body import Body, Floats, as_array
from traffic_gdl.road.graph import Road
from traffic_gdl.road.rectangles import first_overlaps
from traffic_gdl.road.sweep import touching
from traffic_gdl.unmanaged.right_of_way.itinerary import Passage
from traffic_gdl.yamlfile import MAX_NAME_LENGTH

_LOOK_AHEAD = 12  # vehicle lengths


def keeping_apart(board: Board, rule_finder: RuleFinder, name: str, other: str) -> list[CitedRule] | None:
    """The constraints between a vehicle and another, at the first place past its authority that the other must clear.

    None if the two ways are not known to meet.
    """
    road, travellers = board.setting.setup.road, board.setting.travellers
    mine, theirs = board.dossiers[name], board.dossiers.get(other)
    me, them = travellers[name], travellers[other]
    if not (theirs and me.player and them.player and mine.authority and mine.course and mine.arcs):
        return None
    if not (theirs.is_on_course and theirs.report and theirs.course):
        return None
    limit, report = mine.authority.limit, theirs.report
    my_leg, their_leg, further = mine.leg_at(road, limit), theirs.leg_at(road, report.progress), 0.0
    # Most waits are in a queue, and there the place needs no search.
    if not (theirs.arcs and theirs.arcs[their_leg] in mine.arcs[my_leg : my_leg + 2]):
        ahead, to_clear = _stretch(mine, limit, np.inf), _stretch(theirs, report.progress, np.inf)
        if (met := _first_touch(me.body, ahead, them.body, to_clear)) is None:
            return None
        further = met[1] * theirs.course.step
        my_leg = mine.leg_at(road, limit + met[0] * mine.course.step)
        their_leg = theirs.leg_at(road, report.progress + further)
    # Bodies reach beyond their waypoints, so the moves that clash may be the next ones.
    my_moves = [Act(me.player, *arc) for arc in mine.arcs[my_leg : my_leg + 2]]
    their_moves = [Act(them.player, *arc) for arc in theirs.arcs[their_leg : their_leg + 2]]
    their_stays = [Act(them.player, place, place) for place in theirs.course.waypoints[their_leg : their_leg + 2]]
    drives_across = their_moves and theirs.arcs[their_leg] not in mine.arcs and not them.body.is_standing(report.speed)
    is_there = further < them.body.length / 2 and not drives_across
    for acts in (their_stays, their_moves) if is_there else (their_moves, their_stays):
        asked = (each for pair in product(my_moves, acts) for each in rule_finder.between(*pair, board.rta_verbs))
        # Of two that cross, one may have priority at any of their moves. For one that stands, a rule is enough.
        if found := _each_rule_once(islice(asked, 1) if acts is their_stays else asked):
            return found
    return []


def in_the_plans(board: Board, rule_finder: RuleFinder, name: str, tick: int) -> tuple[list[CitedRule], str]:
    """What the move of this tick would break a tick sooner, and with whom, going by the accepted plans alone."""
    road, going = board.setting.setup.road, _planned(board, name, tick)
    if going is None:
        return [], ""
    for mine, when in ((going, tick - 1), (Act(going.player, going.end, going.end), tick)):
        for other in (each for each in board.dossiers if each != name):
            theirs = _planned(board, other, when)
            if theirs and np.ptp(road.points([going.end, theirs.end]), axis=0).max() < 3 * road.spacing:
                found = rule_finder.between(mine, theirs, board.rta_verbs)
                if found:
                    return found, other
    return [], ""


def by_law(board: Board, name: str, side: str, present: Collection[str]) -> tuple[list[CitedRule], str]:
    """The vehicle from that side which is next at the junction, and the law's rule if that gives it the way.

    Vehicles see no names, so this is worked out from where all of them are.
    """
    chart, mine = board.setting.chart, _passage(board, name)
    if chart is None or mine is None:
        return [], ""
    swept, rivals = mine[0].swept, []
    for other in (each for each in present if each != name):
        passage, along = _passage(board, other) or (None, 0.0)
        if passage and passage.swept.junction is swept.junction and passage.swept.lane != swept.lane:
            zone = passage.swept.conflict_zone(swept)
            if swept.junction.side(swept.lane, passage.swept.lane) == side and (not zone or along < zone.until):
                rivals.append((zone is None, passage.swept.lines.wait - along, other, passage.swept.turn))
    if not rivals:
        return [], ""
    _, _, other, turn = min(rivals)
    case = f"Here {name} goes {swept.turn}, and {other} goes {turn}."
    return [CitedRule(rule, case) for rule in chart.assumptions.law.rules_for(swept.turn, side, turn)], other


def thing_ahead(dossier: Dossier, sample: Sample, things: Mapping[str, Sample]) -> str:
    """The name of the first vehicle or obstacle on a vehicle's course, or "" if there is none within sight."""
    if not (dossier.is_on_course and dossier.report):
        return ""
    reach = _LOOK_AHEAD * sample.body.length
    ahead = _stretch(dossier, dossier.report.progress, dossier.report.progress + reach)
    others = [each for each in things.values() if each is not sample]
    if not others:
        return ""
    centres = as_array(*(each.pose for each in others))
    gaps = np.hypot(*(ahead[::4, None, :2] - centres[:, :2]).T).min(axis=1)
    near = [each for each, gap in zip(others, gaps, strict=True) if gap < sample.body.length + each.body.radius]
    firsts = first_overlaps(sample.body.padded(), ahead, [(each.body, each.pose) for each in near])
    hits = [(index, each.name) for index, each in zip(firsts, near, strict=True) if index is not None]
    return min(hits)[1] if hits else ""


def waypoint_named(road: Road, text: str) -> str:
    """The waypoint with whose name the text begins, or "". A name may hold spaces and full stops."""
    ends = (end for end in range(min(len(text), MAX_NAME_LENGTH), 0, -1) if text[end : end + 1] in ("", " ", ".", ";"))
    return next((text[:end] for end in ends if text[:end] in road.waypoints), "")


def stranger_near(board: Board, waypoint: str, things: Mapping[str, Sample]) -> str:
    """The obstacle or the vehicle with no radio that is nearest to a waypoint, or "" if none is near."""
    road, travellers = board.setting.setup.road, board.setting.travellers
    strangers = (each for name, each in things.items() if not (name in travellers and travellers[name].player))
    gaps = [
        (math.dist(road.waypoints[waypoint], (each.pose.x, each.pose.y)) - each.body.radius, each.name)
        for each in (strangers if waypoint else ())
    ]
    return min(gaps)[1] if gaps and min(gaps)[0] < 2 * road.spacing else ""


def _first_touch(body: Body, poses: Floats, other: Body, other_poses: Floats) -> tuple[int, int] | None:
    # In a bend the manager reserves more than the usual margin, for braking straight on.
    for grow in (Body.padded, lambda each: each.grown(each.width / 2)):
        mine, theirs = touching(grow(body), poses, grow(other), other_poses)
        if len(mine):
            return int(mine.min()), int(theirs[mine == mine.min()].min())
    return None


def _stretch(dossier: Dossier, start: float, end: float) -> Floats:
    assert dossier.course
    path = dossier.course.path
    return path.poses[path.index(start) : path.index(min(end, path.last * path.step)) + 1]


def _each_rule_once(cited: Iterable[CitedRule]) -> list[CitedRule]:
    first: dict[Rule, CitedRule] = {}
    for each in cited:
        first.setdefault(each.rule, each)
    return list(first.values())


def _planned(board: Board, name: str, tick: int) -> Act | None:
    dossier, player = board.dossiers[name], board.setting.travellers[name].player
    plan, course = dossier.plan, dossier.course
    if not (player and plan and course) or dossier.setback or tick > plan.exit:
        return None
    places = course.waypoints[-len(plan.moves) - 1 :]
    if list(places[1:]) != [move.waypoint for move in plan.moves]:
        return None
    before, after = (sum(move.tick < each for move in plan.moves) for each in (tick, tick + 1))
    return Act(player, places[before], places[after])


def _passage(board: Board, name: str) -> tuple[Passage, float] | None:
    """A vehicle's next passage through a junction, and how far along that it is."""
    chart, dossier, traveller = board.setting.chart, board.dossiers.get(name), board.setting.travellers.get(name)
    if not (chart and traveller and dossier and dossier.report):
        return None
    via = traveller.player.via if traveller.player else ()
    itinerary = chart.itinerary(traveller.body, traveller.start, traveller.destination, via)
    path = itinerary.route.path
    progress = path.progress(dossier.report.pose, dossier.report.progress, path.last * path.step)
    return next(((each, progress - each.offset) for each in itinerary.passages_after(progress)), None)
