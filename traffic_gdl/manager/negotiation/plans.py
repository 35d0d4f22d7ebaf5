"""The negotiation with vehicles: whom to make an offer, and what to say to a proposal."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.lifecycle import State
from traffic_gdl.manager.negotiation.refereeing import OVERTAKEN, Refereeing
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.planning.offer import offer_of
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.route import Route
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.serving import ServingQueue, head_of_queue
from traffic_gdl.planning.single.planner import direct_route
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Proposal, Verdict
from traffic_gdl.protocol.plan import Plan

_TURN = 0.4  # s for which one vehicle alone is served, so that its offer does not go out of date
_FIRST_RETRY, _LAST_RETRY = 0.5, 5.0  # s, if nothing has visibly changed
_PROMPT_RETRIES = 3


@dataclass
class Request:
    """A vehicle's wait for a plan that goes on from one route."""

    route: Route
    offers: deque[int] = field(default_factory=lambda: deque(maxlen=64))
    """The serials of offers that it has not answered."""
    offer_at: float = -math.inf
    failing_since: float = math.inf
    rejections: int = 0
    obstacles: frozenset[object] = frozenset()
    """What stood in the way in its last try. If that failed, it gets a new offer as soon as any of this has gone."""


class PlanNegotiation:
    def __init__(self, control: TrafficControl, refereeing: Refereeing, send: Callable[[object], None]) -> None:
        self._control = control
        self._refereeing = refereeing
        self._send = send
        self._serving, self._until = "", -math.inf
        self._requests: dict[str, Request] = {}
        self._proposals: dict[str, tuple[Proposal, Request]] = {}
        """Those that await their verdict."""
        self._verdicts: dict[str, Verdict] = {}
        # An earlier manager has tried the plans of the vehicles that are on the books already.
        traffic = control.traffic
        self._brought = {name: plan for name, plan in traffic.setup.agreed.items() if name not in traffic.vehicles}
        self._brought_queue = ServingQueue[Plan]([])

    @property
    def busy(self) -> bool:
        """Whether a vehicle has its turn. Ticks wait for that."""
        return self._control.traffic.now < self._until

    @property
    def is_trying_brought_plans(self) -> bool:
        """Ticks wait for that too, since such plans cannot be put off."""
        return bool(self._brought_queue.next)

    def waiting(self) -> dict[str, Request]:
        """The vehicles that need a plan and could use one, in the order in which they asked."""
        traffic = self._control.traffic
        self._verdicts = {name: each for name, each in self._verdicts.items() if name in traffic.vehicles}
        self._requests = {name: each for name, each in self._requests.items() if _is_open(traffic, name, each)}
        asking = sorted((each.place, name) for name, each in traffic.vehicles.items() if each.state is State.WAITING)
        found = {}
        for _, name in asking:
            reservation = traffic.order.reservations[name]
            ahead = traffic.keep_out.ahead_of(reservation, reservation.route)
            if not (reservation.route.is_parked or any(each.lasting and not each.unavoidable for each in ahead)):
                found[name] = self._requests.setdefault(name, Request(reservation.route))
        return found

    def has_tried(self, vehicle: str) -> bool:
        """Whether a waiting vehicle has failed to find a plan with no more in its way than there is now."""
        request = self._requests[vehicle]
        return request.failing_since < math.inf and not request.obstacles - self._obstacles(vehicle)

    def make_offers(self, waiting: dict[str, Request]) -> None:
        now, situation = self._control.traffic.now, self._control.traffic.situation
        for name, request in waiting.items():
            if request.offers and now >= request.offer_at:
                self._offer(name, request)
        if self.busy:
            return
        due = [
            name
            for name, request in waiting.items()
            if not request.offers and (now >= request.offer_at or request.obstacles - self._obstacles(name))
        ]
        if due:
            name = head_of_queue(situation, situation.serving_order(due))
            self._serving, self._until = name, now + _TURN
            # Over a slow link, some of that may be gone by the time that the answer comes.
            waiting[name].obstacles = self._obstacles(name)
            self._offer(name, waiting[name])

    def offer_again(self) -> None:
        """Lets all that have failed try again at once, since the schedule or the rules have changed."""
        for request in self._requests.values():
            if not request.offers:
                request.offer_at = self._control.traffic.now

    def take(self, proposal: Proposal) -> None:
        """Only the first answer to an offer is refereed, so a flood of proposals costs next to nothing."""
        traffic, name = self._control.traffic, proposal.vehicle
        if proposal.plan.vehicle != name:
            raise RefusedError(f"{name} proposes a plan for another vehicle, {proposal.plan.vehicle[:100]!r}")
        if name not in traffic.vehicles:
            if name in self._control.gone:
                return
            raise RefusedError(f"{name} proposes a plan, and has not announced itself")
        if name in self._proposals:
            return
        request = self._requests.get(name)
        if request is None or proposal.offer not in request.offers or not _is_open(traffic, name, request):
            unasked = Verdict(name, 0, False, proposal.plan, "the proposal answers no open offer")
            self._send(replace(self._verdicts.get(name, unasked), offer=proposal.offer))
            return
        if name == self._serving:
            self._until = -math.inf
        request.offers.clear()
        self._proposals[name] = proposal, request

    def referee_next_proposal(self) -> bool:
        """Starts on the oldest proposal, or settles it at once. Returns whether there was one."""
        if not self._proposals:
            return False
        traffic, (proposal, request) = self._control.traffic, next(iter(self._proposals.values()))
        name, plan = proposal.vehicle, proposal.plan
        if not _is_open(traffic, name, request):
            self._give_verdict(plan, OVERTAKEN)
        elif request.route.corridor:
            self._refereeing.start_own_path(name, partial(self._conclude_own_path, name))
        elif proposal.failure:
            self._give_verdict(plan, Objection(proposal.failure[:1000] + self._what_bars(name)))
        else:
            # Ticks may have passed on the radio. The plan is then put off, and refereed as it now is.
            if len(plan.moves) < MAX_HORIZON:
                plan = plan.not_before(traffic.situation.resting_place(name)[1])
            self._refereeing.start([plan], partial(self._give_verdict, plan), movable=True)
        return True

    def referee_brought_plans(self) -> bool:
        """Starts on the next try of plans that vehicles have brought. Returns whether there was one."""
        traffic, queue = self._control.traffic, self._brought_queue
        if not queue.next:
            for plan, reason in queue.take_rejections():
                self._control.log(plan.vehicle, "rejected", reason)
            if booked := [name for name in self._brought if name in traffic.order.reservations]:
                queue = self._brought_queue = ServingQueue([self._brought.pop(name) for name in booked], together=True)
        if not (plans := queue.next):
            return False
        if all(plan.vehicle in traffic.order.reservations for plan in plans):
            self._refereeing.start(plans, lambda objection: queue.settle(objection.reason if objection else None))
        else:
            queue.settle(OVERTAKEN.reason)
        return True

    def _offer(self, vehicle: str, request: Request) -> None:
        traffic = self._control.traffic
        if request.route.corridor:  # Its path is its proposal.
            trip = traffic.order.reservations[vehicle].announcement.trip
            self._proposals[vehicle], self._until = (Proposal(vehicle, trip, Plan(vehicle)), request), -math.inf
            self.referee_next_proposal()
            return
        request.offers.append(self._control.next_serial())
        request.offer_at = traffic.now + _TURN
        situation = traffic.situation.barring(self._refereeing.barred([vehicle]))
        self._send(offer_of(situation, vehicle, request.offers[-1]))

    def _conclude_own_path(self, vehicle: str, objection: Objection | None) -> None:
        proposal, request = self._proposals[vehicle]
        if objection is None:
            self._give_verdict(self._control.traffic.situation.plans[vehicle], None)
        elif objection is OVERTAKEN:
            self._give_verdict(proposal.plan, objection)
        else:
            # As if it had found no plan: it is tried again once something is out of its way.
            self._proposals[vehicle] = replace(proposal, failure=objection.reason), request
            self._give_verdict(proposal.plan, replace(objection, reason=objection.reason + self._what_bars(vehicle)))

    def _give_verdict(self, plan: Plan, objection: Objection | None) -> None:
        name, now = plan.vehicle, self._control.traffic.now
        proposal, request = self._proposals.pop(name)
        if objection is None:
            agreed = self._control.traffic.situation.plans[name].moves  # A wait may have been moved out of a junction.
            verdict = Verdict(name, proposal.offer, True, replace(plan, moves=agreed[len(agreed) - len(plan.moves) :]))
        else:
            shortened = replace(plan, moves=plan.moves[:MAX_HORIZON])
            verdict = Verdict(name, proposal.offer, False, shortened, **vars(objection))
        if objection and _is_open(self._control.traffic, name, request):
            # A plan that was merely outrun by another's gets a new offer at once. Other trouble takes time to clear.
            backoff = min(_FIRST_RETRY + max(now - request.failing_since, 0.0) / 4, _LAST_RETRY)
            request.rejections += 1
            is_outrun = objection.rule and request.rejections <= _PROMPT_RETRIES
            delay = _LAST_RETRY if proposal.failure else 0.0 if is_outrun else backoff
            request.offer_at, request.obstacles = now + delay, request.obstacles | self._obstacles(name)
            if (objection.rule and not proposal.failure) or request.failing_since > now:
                self._control.log(name, "rejected", objection.reason)
            request.failing_since = min(request.failing_since, now)
        self._verdicts[name] = verdict
        self._send(verdict)

    def _what_bars(self, vehicle: str) -> str:
        """An offer only lacks the barred arcs, so the vehicle cannot say why they are gone."""
        traffic = self._control.traffic
        barred = traffic.keep_out.barred(traffic.order.reservations[vehicle].body)
        route = [traffic.situation.resting_place(vehicle)[0], *(direct_route(traffic.situation, vehicle) or ())]
        return next((f"; {barred[arc]} is in its way" for arc in pairwise(route) if arc in barred), "")

    def _obstacles(self, vehicle: str) -> frozenset[object]:
        situation = self._control.traffic.situation
        standing = (name for name in situation.positions if not situation.has_plan(name))
        places = ((name, situation.resting_place(name)[0]) for name in standing)
        return frozenset({*places, *self._refereeing.barred([vehicle])})


def _is_open(traffic: Traffic, vehicle: str, request: Request) -> bool:
    """A request lasts until the vehicle has another route: a longer one, a shorter one or a fresh one."""
    reservation = traffic.order.reservations.get(vehicle)
    return reservation is not None and reservation.route is request.route
