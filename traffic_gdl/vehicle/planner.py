"""The vehicle's side of the negotiation, under a manager and in a v2v group."""

import math
from dataclasses import dataclass

from traffic_gdl.errors import InputError
from traffic_gdl.planning.offer import situation_of
from traffic_gdl.planning.schedule import MAX_HORIZON
from traffic_gdl.planning.single.planner import NoPlanError, find_plan
from traffic_gdl.protocol.actor import Job, RefusedError
from traffic_gdl.protocol.messages import Announcement, Offer, Proposal, Report, Verdict
from traffic_gdl.protocol.plan import Plan

_ANNOUNCE_EVERY = 0.5  # s
_PROPOSE_EVERY = 0.2  # s, until there is a verdict


@dataclass(frozen=True)
class Planned:
    """The result of the job that answers an offer."""

    offer: Offer
    answer: Proposal | RefusedError


class VehiclePlanner:
    """Announces the vehicle for as long as it is on the road, and answers each offer with a proposal.

    It keeps nothing that matters, so it can be restarted at any time: the manager offers again.
    """

    inputs: tuple[type, ...] = (Report, Offer, Verdict)

    def __init__(self, announcement: Announcement) -> None:
        self.proposal: Proposal | None = None
        """Its answer to the newest offer, until there is a verdict."""
        self._announcement = announcement
        self._on_the_road = False
        self._announce_at = self._propose_at = -math.inf
        self._newest = 0
        self._planning: Offer | None = None
        self._waiting: Offer | None = None

    def receive(self, message: object, now: float) -> list[object]:
        match message:
            case Report():
                self._on_the_road = not message.left
            case Offer() if message.serial > self._newest:
                self._newest, self._waiting, self.proposal = message.serial, message, None
            case Planned() if message.offer is self._planning:
                self._planning = None
                if isinstance(message.answer, RefusedError):
                    raise message.answer
                # The manager repeats an offer under a new serial, and takes an answer to any of them.
                self.proposal, self._propose_at = message.answer, now
            case Verdict() if self.proposal and message.offer == self.proposal.offer:
                self.proposal = None
        return self.update(now)

    def update(self, now: float) -> list[object]:
        sent: list[object] = []
        if self._on_the_road and now >= self._announce_at:
            self._announce_at = now + _ANNOUNCE_EVERY
            sent.append(self._announcement)
        if self._on_the_road and self.proposal and now >= self._propose_at:
            self._propose_at = now + _PROPOSE_EVERY
            sent.append(self.proposal)
        if self._waiting and not self._planning:
            vehicle, offer = self._announcement.vehicle, self._waiting
            self._planning, self._waiting = offer, None
            sent.append(Job(lambda: Planned(offer, _answer(vehicle, offer))))
        return sent


def _answer(vehicle: str, offer: Offer) -> Proposal | RefusedError:
    try:
        situation = situation_of(offer)
        if vehicle not in situation.positions:
            return RefusedError(f"the offer has no place for {vehicle}")
        if situation.end - situation.tick > MAX_HORIZON:
            return RefusedError(f"the offer holds a plan longer than the limit of {MAX_HORIZON} ticks")
        return Proposal(vehicle, offer.serial, find_plan(situation, vehicle, solid=True).plan)
    except (NoPlanError, InputError) as error:
        return Proposal(vehicle, offer.serial, Plan(vehicle), failure=str(error))
