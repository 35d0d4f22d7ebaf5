"""The manager's side of the negotiation: whom to make an offer, and what to say to a proposal."""

import math
from dataclasses import replace
from itertools import pairwise

from traffic_gdl.errors import InputError
from traffic_gdl.manager.control import Ledger
from traffic_gdl.manager.lifecycle import Request, VehicleRecord
from traffic_gdl.planning import referee
from traffic_gdl.planning.offer import offer_of, spelt
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.schedule import MAX_HORIZON, RTA, rta_action
from traffic_gdl.planning.single.planner import direct_route
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Proposal, RtaProposal, RtaVerdict, Verdict

_TURN = 0.4  # s for which a vehicle has the desk to itself, so that its offer does not go out of date
_FIRST_RETRY, _LAST_RETRY = 0.5, 5.0  # s, if nothing has visibly changed


class PlanNegotiation:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._serving, self._until = "", -math.inf
        self._agreed = dict(ledger.setup.agreed)
        self._rta_verdicts: dict[int, RtaVerdict] = {}

    @property
    def busy(self) -> bool:
        return self._ledger.now < self._until

    def book_agreed_plans(self) -> None:
        """Each plan that a vehicle brought gets one try. Those that need each other are tried together."""
        ledger = self._ledger
        plans = [self._agreed.pop(name) for name in list(self._agreed) if name in ledger.order.bookings]
        if len(plans) > 1 and ledger.book(plans) is None:
            return
        while plans:
            objections = {plan: objection for plan in plans if (objection := ledger.book([plan]))}
            if len(objections) == len(plans):
                for plan, objection in objections.items():
                    ledger.log(plan.vehicle, "rejected", objection.reason)
                return
            plans = list(objections)

    def forget_agreed_plans(self) -> None:
        """For the vehicles on the books, an earlier manager has tried them."""
        self._agreed = {name: plan for name, plan in self._agreed.items() if name not in self._ledger.members}

    def make_offers(self, waiting: dict[str, Request]) -> None:
        ledger = self._ledger
        for name, request in waiting.items():
            if request.offers and ledger.now >= request.offer_at:
                self._offer(name, request)
        if self.busy:
            return
        due = [
            name
            for name, request in waiting.items()
            if not request.offers and (ledger.now >= request.offer_at or request.obstacles - self._obstacles(name))
        ]
        if due:
            name = _head_of_queue(ledger.situation, ledger.situation.serving_order(due))
            self._serving, self._until = name, ledger.now + _TURN
            self._offer(name, waiting[name])

    def judge(self, proposal: Proposal) -> None:
        """Only the first answer to an offer is refereed, so a flood of proposals costs next to nothing."""
        ledger, name = self._ledger, proposal.vehicle
        if proposal.plan.vehicle != name:
            raise RefusedError(f"{name} proposes a plan for another vehicle, {proposal.plan.vehicle[:100]!r}")
        member = ledger.members.get(name)
        if member is None:
            if name in ledger.gone:
                return
            raise RefusedError(f"{name} proposes a plan, and has not announced itself")
        if member.request is None or proposal.offer not in member.request.offers:
            repeated = member.verdict or Verdict(name, 0, False, proposal.plan, "the proposal answers no open offer")
            ledger.outbox.append(replace(repeated, offer=proposal.offer))
            return
        if name == self._serving:
            self._until = -math.inf
        member.verdict = self._verdict(member, member.request, proposal)
        ledger.outbox.append(member.verdict)

    def judge_rta(self, proposal: RtaProposal) -> None:
        if proposal.serial not in self._rta_verdicts:
            self._rta_verdicts = dict(list(self._rta_verdicts.items())[-99:])
            verdict = self._rta_verdicts[proposal.serial] = self._rta_verdict(proposal)
            agreed = ", ".join(f"{' '.join(action.words)} at {action.tick}" for action in verdict.actions)
            self._ledger.log(RTA, "accepted" if verdict.accepted else "rejected", verdict.reason or agreed)
        self._ledger.outbox.append(self._rta_verdicts[proposal.serial])

    def _offer(self, vehicle: str, request: Request) -> None:
        ledger = self._ledger
        request.offers.append(ledger.next_serial())
        request.offer_at = ledger.now + _TURN
        ledger.outbox.append(offer_of(ledger.view(vehicle), vehicle, request.offers[-1]))

    def _verdict(self, member: VehicleRecord, request: Request, proposal: Proposal) -> Verdict:
        ledger, name, plan = self._ledger, member.vehicle, proposal.plan
        request.offers.clear()
        if proposal.failure:
            objection: Objection | None = Objection(proposal.failure[:1000] + self._what_bars(name))
        else:
            # Ticks may have passed on the radio. The plan is then put off, and refereed as it now is.
            plan = plan.not_before(ledger.situation.resting_place(name)[1]) if len(plan.moves) < MAX_HORIZON else plan
            objection = ledger.book([plan], movable=True)
        if objection is None:
            return Verdict(name, proposal.offer, True, plan)
        # A plan that was merely outrun by another's gets a new offer at once. Other trouble takes time to clear.
        backoff = min(_FIRST_RETRY + max(ledger.now - request.failing_since, 0.0) / 4, _LAST_RETRY)
        delay = _LAST_RETRY if proposal.failure else 0.0 if objection.rule else backoff
        request.offer_at, request.obstacles = ledger.now + delay, self._obstacles(name)
        if objection.rule or request.failing_since > ledger.now:
            ledger.log(name, "rejected", objection.reason)
        request.failing_since = min(request.failing_since, ledger.now)
        return Verdict(name, proposal.offer, False, replace(plan, moves=plan.moves[:MAX_HORIZON]), **vars(objection))

    def _what_bars(self, vehicle: str) -> str:
        """An offer only lacks the barred arcs, so the vehicle cannot say why they are gone."""
        ledger = self._ledger
        barred = ledger.keep_out.barred(ledger.order.bookings[vehicle].body)
        route = [ledger.situation.resting_place(vehicle)[0], *(direct_route(ledger.situation, vehicle) or ())]
        return next((f"; {barred[arc]} is in its way" for arc in pairwise(route) if arc in barred), "")

    def _obstacles(self, vehicle: str) -> frozenset[object]:
        situation = self._ledger.situation
        standing = (name for name in situation.positions if not situation.has_plan(name))
        return frozenset(
            {*((name, situation.resting_place(name)[0]) for name in standing), *self._ledger.barred([vehicle])}
        )

    def _rta_verdict(self, proposal: RtaProposal) -> RtaVerdict:
        ledger, situation = self._ledger, self._ledger.situation
        if len(proposal.actions) > MAX_HORIZON:
            return RtaVerdict(proposal.serial, False, (), f"more than the limit of {MAX_HORIZON} actions")
        actions, tick = {}, situation.tick - 1
        for action in proposal.actions:
            tick = situation.schedule.next_free(tick + 1) if action.tick < 0 else action.tick
            if tick in actions:
                return RtaVerdict(proposal.serial, False, (), f"two actions share tick {tick}")
            try:
                actions[tick] = rta_action(list(action.words), situation.rulebook.waypoints)
            except InputError as error:
                return RtaVerdict(proposal.serial, False, (), str(error))
        if objection := referee.check_actions(situation, actions):
            return RtaVerdict(proposal.serial, False, spelt(situation.rulebook, actions), **vars(objection))
        ledger.situation = replace(situation, schedule=situation.schedule.adding(actions))
        for member in ledger.members.values():
            if member.request and not member.request.offers:
                member.request.offer_at = ledger.now
        return RtaVerdict(proposal.serial, True, spelt(situation.rulebook, actions))


def _head_of_queue(situation: Situation, order: list[str]) -> str:
    """The first to be served, or whoever waits in front of it, since it could only fail until that one has a plan."""
    places = {situation.resting_place(name)[0]: name for name in order}
    queue = [order[0]]
    for name in queue:
        ahead = [places[waypoint] for waypoint in direct_route(situation, name) or () if waypoint in places]
        queue += [other for other in ahead[:1] if other not in queue]
    return queue[-1]
