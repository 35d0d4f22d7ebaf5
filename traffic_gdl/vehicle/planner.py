"""The vehicle's side of the negotiation."""

import math

from traffic_gdl.errors import InputError
from traffic_gdl.planning.offer import situation_of
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import Announcement, Offer, Proposal, Report, Verdict
from traffic_gdl.protocol.plan import Plan

_ANNOUNCE_EVERY = 0.5  # s
_PROPOSE_EVERY = 0.2  # s, until there is a verdict


class VehiclePlanner:
    """Announces the vehicle for as long as it is on the road, and answers each offer with a proposal.

    It keeps nothing that matters, so it can be restarted at any time: the manager offers again.
    """

    inputs: tuple[type, ...] = (Report, Offer, Verdict)

    def __init__(self, announcement: Announcement) -> None:
        self._announcement = announcement
        self._on_the_road = False
        self._announce_at = -math.inf
        self._latest_offer = 0
        self._unanswered: Proposal | None = None
        self._propose_at = 0.0

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Report():
                self._on_the_road = not message.left
            case Offer() if message.serial > self._latest_offer:
                self._unanswered = propose(self._announcement.vehicle, message)
                self._latest_offer, self._propose_at = message.serial, now
            case Verdict() if message.offer == self._latest_offer:
                self._unanswered = None
        return self.update(now)

    def update(self, now: float) -> list[object]:
        sent: list[object] = []
        if self._on_the_road and now >= self._announce_at:
            self._announce_at = now + _ANNOUNCE_EVERY
            sent.append(self._announcement)
        if self._on_the_road and self._unanswered and now >= self._propose_at:
            self._propose_at = now + _PROPOSE_EVERY
            sent.append(self._unanswered)
        return sent


def propose(vehicle: str, offer: Offer) -> Proposal:
    try:
        situation = situation_of(offer)
        if vehicle not in situation.positions:
            raise RefusedError(f"the offer has no place for {vehicle}")
        if situation.end - situation.tick > MAX_HORIZON:
            raise RefusedError(f"the offer holds a plan longer than the limit of {MAX_HORIZON} ticks")
        return Proposal(vehicle, offer.serial, find_plan(situation, vehicle, solid=True).plan)
    except (NoPlanError, InputError) as error:
        return Proposal(vehicle, offer.serial, Plan(vehicle), failure=str(error))
