"""The right-of-way program, which each vehicle runs for itself at every look."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from traffic_gdl.unmanaged.right_of_way import separation
from traffic_gdl.unmanaged.right_of_way.deciding import golog, reasoner
from traffic_gdl.unmanaged.right_of_way.deciding.golog import (
    Action,
    Call,
    Choice,
    GologProgram,
    Pick,
    Search,
    Sense,
    Sequence,
    Test,
    While,
)
from traffic_gdl.unmanaged.right_of_way.deciding.turn_taking import Pair, TurnTaking, is_out_in_time, must_yield
from traffic_gdl.unmanaged.right_of_way.scene import Scene, SceneCar

ACCELERATE, HOLD, BRAKE, IGNORE = "accelerate", "hold", "brake", "ignore"


@dataclass(frozen=True)
class Knowledge:
    """What is costly to find out is a function, since a vehicle in a queue never asks."""

    scene: Scene
    has_looked: bool
    can_leave: Callable[[], bool]
    has_stood: bool
    unseen: Callable[[], Iterable[SceneCar]]
    idle: Callable[[], frozenset[SceneCar]]
    precedence: tuple[SceneCar, ...]
    turns: TurnTaking
    conflicts: frozenset[Pair] = frozenset()
    reason: str = ""
    """Why our vehicle may not go."""

    @property
    def rivals(self) -> list[SceneCar]:
        return [car for car in self.scene.others if (self.scene.me, car) in self.conflicts]

    @property
    def without_a_turn(self) -> list[SceneCar]:
        return [car for car in self.precedence if car not in self.turns.delays]


def right_of_way() -> GologProgram[Knowledge]:
    return Choice(
        Sequence(Test(lambda s: s.scene.me.is_committed), Action(ACCELERATE)),
        wait_if(lambda s: s.scene.leader(s.scene.me) is not None, "the vehicle ahead"),
        wait_if(lambda s: not s.has_looked, "a view of the junction"),
        wait_if(lambda s: not s.can_leave(), "room beyond the junction"),
        wait_if(_might_be_surprised, "whatever is out of sight"),
        Sequence(
            Sense("reason", lambda s: reasoner.conflicts(s.scene), lambda s, found: replace(s, conflicts=found)),
            Choice(
                Sequence(Test(lambda s: not s.rivals), Action(IGNORE)),
                Sequence(take_turns(), Choice(Pick(_going_before, give_way), Action(ACCELERATE))),
            ),
        ),
    )


def take_turns() -> GologProgram[Knowledge]:
    """Gives each vehicle its turn after those that it waits for. If all that are left wait, they wait in a circle."""
    return Sequence(
        _change("apply the law", lambda s: TurnTaking.by_the_law(s.scene, s.conflicts, s.idle())),
        While(
            lambda s: s.without_a_turn,
            Choice(
                Pick(
                    lambda s: (car for car in s.without_a_turn if not any(s.turns.awaited(car))),
                    lambda car: _change("give a turn", lambda s: s.turns.given_to(car)),
                ),
                Search(
                    Pick(
                        lambda s: ((s.turns.behind(car), car) for car in s.without_a_turn),
                        lambda it: Call(break_circle, *it),
                    )
                ),
            ),
        ),
    )


def break_circle(among: set[SceneCar], *chain: SceneCar) -> GologProgram[Knowledge]:
    """Follows who waits for whom until that leads back to the first, which is then let go before the second."""
    return Choice(
        Sequence(
            Test(lambda s: chain[0] in s.turns.awaited(chain[-1])),
            _change("break a circle", lambda s: s.turns.waived(chain[0], by=chain[1])),
        ),
        Pick(
            lambda s: (car for car in s.turns.awaited(chain[-1]) if car in among and car not in chain),
            lambda car: Call(break_circle, among, *chain, car),
        ),
    )


def give_way(car: SceneCar) -> GologProgram[Knowledge]:
    return _wait(lambda s: s.scene.name(car))


def wait_if(condition: Callable[[Knowledge], bool], reason: str) -> GologProgram[Knowledge]:
    return Sequence(Test(condition), _wait(lambda _: reason))


def _wait(reason: Callable[[Knowledge], str]) -> GologProgram[Knowledge]:
    def noted(knowledge: Knowledge) -> Knowledge:
        return replace(knowledge, reason=reason(knowledge))

    return Choice(Sequence(Test(lambda s: s.scene.me.due > 0), Action(HOLD, noted)), Action(BRAKE, noted))


def _change(name: str, turns: Callable[[Knowledge], TurnTaking]) -> GologProgram[Knowledge]:
    return Action(name, lambda s: replace(s, turns=turns(s)))


def _might_be_surprised(s: Knowledge) -> bool:
    """Whether our vehicle may have to give way to one that is out of sight, and could not get clear in time.

    At the line it sees as much as it ever will, so there whoever is still out of sight has to be able to stop.
    """
    me = s.scene.me
    return not me.is_at_the_line and any(must_yield(me, car) and not is_out_in_time(me, car) for car in s.unseen())


def _going_before(s: Knowledge) -> list[SceneCar]:
    by_law = [s.turns.waits_for[s.scene.me]] if s.scene.me in s.turns.waits_for else []
    return by_law + [car for car in s.rivals if separation.bars(s.scene, car, has_stood=s.has_stood)]


_PROGRAM = right_of_way()


def decide(knowledge: Knowledge) -> tuple[Knowledge, str]:
    """Runs the program for one look. Returns what is known afterwards, and the action that it chose."""
    knowledge, done = golog.run(_PROGRAM, knowledge)
    return knowledge, done[-1]
