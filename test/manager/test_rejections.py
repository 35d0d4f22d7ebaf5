"""A vehicle whose plans are rejected again and again."""

from dataclasses import replace

from stories import car, listen, run_until, start, straight_road

from traffic_gdl.manager.manager import Manager
from traffic_gdl.protocol.messages import Offer, Proposal, Verdict
from traffic_gdl.protocol.plan import Move, Plan


def test_it_is_offered_again_ever_less_often(tmp_path, monkeypatch):
    road = straight_road(3)
    road["waypoints"]["detour"] = [10, 4]
    road["arcs"] += [["w0", "detour"], ["detour", "w2"]]
    runner = start(tmp_path, road=road, vehicles=[car("v", "w0", "w2")], kif="(<= false (does v (go w1)))")
    offers, verdicts, receive = listen(runner, Offer), listen(runner, Verdict), Manager.receive

    def reckless(message):
        if not (isinstance(message, Proposal) and message.vehicle == "v"):
            return message
        tick = next(each for each in reversed(offers) if each.vehicle == "v").tick
        return replace(message, plan=Plan("v", (Move(tick, "w1"), Move(tick + 1, "w2")), tick + 2), failure="")

    monkeypatch.setattr(Manager, "receive", lambda manager, message, now: receive(manager, reckless(message), now))
    run_until(runner, 20)
    runner.close()
    assert all(not each.accepted and each.rule for each in verdicts if each.vehicle == "v")
    assert 5 < len([each for each in offers if each.vehicle == "v"]) < 30
