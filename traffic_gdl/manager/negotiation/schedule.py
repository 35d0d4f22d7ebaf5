"""The negotiation with the traffic authority, which proposes actions for its schedule."""

from collections import deque
from collections.abc import Callable

from traffic_gdl.errors import InputError
from traffic_gdl.gdl.syntax import Term
from traffic_gdl.manager.control import TrafficControl
from traffic_gdl.manager.worker import Worker
from traffic_gdl.planning import referee
from traffic_gdl.planning.offer import spelt
from traffic_gdl.planning.referee import Objection
from traffic_gdl.planning.schedule import MAX_HORIZON, RTA, rta_action
from traffic_gdl.planning.situation import Situation
from traffic_gdl.protocol.actor import RefusedError
from traffic_gdl.protocol.messages import RtaProposal, RtaVerdict

_KEPT = 100  # proposals that wait, and verdicts that are remembered


class ScheduleNegotiation:
    def __init__(
        self, control: TrafficControl, worker: Worker, send: Callable[[object], None], on_change: Callable[[], None]
    ) -> None:
        self._control = control
        self._worker = worker
        self._send = send
        self._on_change = on_change
        self._proposals: deque[RtaProposal] = deque()
        self._verdicts: dict[int, RtaVerdict] = {}

    def take(self, proposal: RtaProposal) -> None:
        if len(self._proposals) >= _KEPT:
            raise RefusedError(f"the limit of {_KEPT} proposals of the traffic authority are waiting already")
        self._proposals.append(proposal)

    def referee_next_proposal(self) -> bool:
        """Starts on the oldest proposal, or settles it at once. Returns whether there was one."""
        if not self._proposals:
            return False
        situation, proposal = self._control.traffic.situation, self._proposals.popleft()
        serial = proposal.serial
        if serial in self._verdicts:  # It is repeated, and gets the same verdict.
            self._send(self._verdicts[serial])
            return True

        def refuse(cause: str) -> None:
            self._give(RtaVerdict(serial, False, (), cause))

        try:
            actions = _by_tick(situation, proposal)
        except InputError as error:
            refuse(str(error))
            return True

        def conclude(objection: Objection | None) -> None:
            words = spelt(situation.rulebook, actions)
            if objection:
                self._give(RtaVerdict(serial, False, words, **vars(objection)))
            else:
                self._control.reschedule(situation.schedule.adding(actions))
                self._on_change()
                self._give(RtaVerdict(serial, True, words))

        self._worker.start(lambda: referee.check_actions(situation, actions), conclude, refuse)
        return True

    def _give(self, verdict: RtaVerdict) -> None:
        self._verdicts = dict(list(self._verdicts.items())[1 - _KEPT :]) | {verdict.serial: verdict}
        agreed = ", ".join(f"{' '.join(action.words)} at {action.tick}" for action in verdict.actions)
        self._control.log(RTA, "accepted" if verdict.accepted else "rejected", verdict.reason or agreed)
        self._send(verdict)


def _by_tick(situation: Situation, proposal: RtaProposal) -> dict[int, Term]:
    """The proposal's actions. One with no tick gets the next that is free."""
    if len(proposal.actions) > MAX_HORIZON:
        raise InputError(f"more than the limit of {MAX_HORIZON} actions")
    actions, tick = {}, situation.tick - 1
    for action in proposal.actions:
        tick = situation.schedule.next_free(tick + 1) if action.tick < 0 else action.tick
        if tick in actions:
            raise InputError(f"two actions share tick {tick}")
        actions[tick] = rta_action(list(action.words), situation.rulebook.waypoints)
    return actions
