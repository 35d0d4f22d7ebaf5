"""Who drives, and how long a request to take over has gone unanswered. It reads no clock."""

from dataclasses import dataclass

from traffic_gdl.decision.vocabulary import AT_WHEEL, HUMAN_LOST, IN_CONTROL, READY, REQUEST_STAGES, STANDING, TIME_UP

NOT_ASKED, OPEN, URGENT, EXPIRED = range(4)


@dataclass(frozen=True)
class Handover:
    stage: int = NOT_ASKED
    manual: bool = False
    lost: bool = False
    """The human who was driving is no longer ready, and the vehicle has not come to rest since."""

    @property
    def percepts(self) -> list[str]:
        return [*REQUEST_STAGES[: self.stage], *[IN_CONTROL] * self.manual, *[HUMAN_LOST] * self.lost]

    def sensing(self, sensed: frozenset[str]) -> "Handover":
        """Before the agent deliberates. A ready human may take the wheel unasked: no plan file can lock them out."""
        if READY in sensed and AT_WHEEL in sensed:
            return Handover(manual=True)
        lost = READY not in sensed and (self.manual or (self.lost and STANDING not in sensed))
        moves_on = TIME_UP in sensed and self.stage in (OPEN, URGENT)
        return Handover(self.stage + moves_on, lost=lost)

    def acting(self, *, asks: bool) -> "Handover":
        """After it. A request lasts for as long as the agent keeps making it."""
        stage = max(self.stage, OPEN) if asks and not self.manual else NOT_ASKED
        return Handover(stage, self.manual, self.lost)
