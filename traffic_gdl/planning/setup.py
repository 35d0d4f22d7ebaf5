"""A junction as its manager is told about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from traffic_gdl.gdl.game import Game
from traffic_gdl.planning.rules.rulebook import Rulebook, size_symbol
from traffic_gdl.planning.schedule import Schedule
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.protocol.plan import Plan, Player
from traffic_gdl.road.body import Body
from traffic_gdl.road.conflicts import size_for
from traffic_gdl.road.graph import Arc, Road
from traffic_gdl.road.signals.programs import Signals

Periods = Mapping[str, Sequence[tuple[float, float]]]
"""For each name, the seconds at which it begins and ends."""


@dataclass(frozen=True)
class Setup:
    road: Road
    game: Game
    tick_seconds: float
    closed: frozenset[Arc] = frozenset()
    """The arcs that are off at tick 0."""
    schedule: Schedule = field(default_factory=Schedule)
    authorised: frozenset[str] = frozenset()
    """Who may claim to be an emergency vehicle."""
    expected: tuple[str, ...] = ()
    """The vehicles that are there from the start, in the order in which they count as having asked."""
    agreed: dict[str, Plan] = field(default_factory=dict)
    """Plans that vehicles bring with them."""
    sizes: tuple[Body, ...] = (Body(),)
    whole_game: Game | None = None
    """All the rules, if `game` lacks the constraints that depend on the periods. Plans know nothing of seconds."""
    periods: Periods = field(default_factory=dict)
    rule_texts: tuple[tuple[str, str], ...] = ()
    """The name and the text of each rule file."""
    keeps_junctions_clear: bool = True
    signals: Signals = field(default_factory=Signals)
    """Those of the road's that are switched on. Like the periods, they go by the nodes' clock."""
    detectors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each program of adaptive signals, the sensors that it needs."""

    @property
    def rulebook(self) -> Rulebook:
        """It takes a while to make, and the last two are kept."""
        return Rulebook.for_road(self.game, self.road, self.sizes)

    def with_rules_of(self, other: "Setup") -> "Setup":
        rules = {name: getattr(other, name) for name in ("game", "whole_game", "periods", "rule_texts")}
        return replace(self, **rules)

    def first_situation(self) -> Situation:
        """The game at tick 0, with no vehicle in it yet."""
        return Situation.empty(self.rulebook, self.road, self.closed, self.schedule)

    def player_for(self, vehicle: Announcement) -> Player:
        """The vehicle as the rules know it: by the size that stands in for its body, and an emergency if authorised."""
        size = size_symbol(size_for(vehicle.body, self.sizes) or vehicle.body)
        is_emergency = vehicle.emergency and vehicle.vehicle in self.authorised
        return Player(vehicle.vehicle, vehicle.destination, size, vehicle.kind, is_emergency, via=vehicle.via)
