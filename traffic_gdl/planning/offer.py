"""A situation as a message, and back."""

from collections.abc import Collection, Iterable

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.syntax import Term, is_variable, show
from traffic_gdl.planning.rules.rulebook import Rulebook
from traffic_gdl.planning.schedule import Schedule, ground_terms, rta_action
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Offer, RtaAction


def offer_of(situation: Situation, vehicle: str, serial: int) -> Offer:
    rulebook, schedule = situation.rulebook, situation.schedule
    return Offer(
        vehicle,
        serial,
        *rulebook.texts,
        waypoints=rulebook.waypoints,
        tick=situation.tick,
        state=state_text(situation),
        players=tuple(situation.players.values()),
        plans=tuple(situation.plans.values()),
        period=schedule.period,
        repeating=spelt(rulebook, schedule.repeating),
        once=spelt(rulebook, schedule.once),
    )


def situation_of(offer: Offer) -> Situation:
    if any(is_variable(player.role) for player in offer.players):
        raise InputError("a role in the offer is a variable")
    return Situation(
        Rulebook.from_text(offer.rules, offer.road, offer.waypoints),
        frozenset(ground_terms(offer.state, "the state received")),
        Schedule(max(offer.period, 0), by_tick(offer.repeating, offer.waypoints), by_tick(offer.once, offer.waypoints)),
        offer.tick,
        {player.vehicle: player for player in offer.players},
        {plan.vehicle: plan for plan in offer.plans},
    )


def state_text(situation: Situation) -> str:
    return "\n".join(sorted(map(show, situation.state)))


def spelt(rulebook: Rulebook, actions: dict[int, Term]) -> tuple[RtaAction, ...]:
    return tuple(RtaAction(tick, tuple(rulebook.words(action))) for tick, action in sorted(actions.items()))


def by_tick(actions: Iterable[RtaAction], waypoints: Collection[str]) -> dict[int, Term]:
    return {action.tick: rta_action(list(action.words), waypoints) for action in actions}
