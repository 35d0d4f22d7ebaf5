"""Plans for several vehicles, with the arcs that the traffic authority opens for them.

The cost is the paper's, most important first: when the emergency vehicles exit, how many arcs are
opened, when the others exit, and how many moves those make.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from traffic_gdl.gdl.syntax import Term
from traffic_gdl.planning.schedule import arc_of
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.plan import Plan


@dataclass(frozen=True)
class JointSolution:
    plans: tuple[Plan, ...]
    opening: dict[int, Term]
    """The authority's `addarc` actions, by tick."""
    closing: dict[int, Term]
    """The `delarc` actions that undo them."""
    cost: tuple[int, ...]
    optimal: bool = False
    """Whether it is proven that no plan, however long, costs less."""

    @classmethod
    def of(cls, situation: Situation, plans: Sequence[Plan], opening: dict[int, Term]) -> "JointSolution":
        """The solution with these plans and opened arcs. The arcs are closed again when all plans are over."""
        closing: dict[int, Term] = {}
        tick = situation.continued(*plans).end
        for action in opening.values():
            tick = situation.schedule.next_free(tick)
            closing[tick], tick = ("delarc", *arc_of(action)), tick + 1
        urgent = [plan for plan in plans if situation.players[plan.vehicle].emergency]
        others = [plan for plan in plans if not situation.players[plan.vehicle].emergency]
        cost = (
            sum(plan.exit for plan in urgent),
            len(opening),
            sum(plan.exit for plan in others),
            sum(len(plan.moves) for plan in others),
        )
        return cls(tuple(plans), opening, closing, cost)

    def applied_to(self, situation: Situation) -> Situation:
        """The situation with the authority's part of the solution, and none of the vehicles'."""
        return replace(situation, schedule=situation.schedule.adding(self.opening | self.closing))
