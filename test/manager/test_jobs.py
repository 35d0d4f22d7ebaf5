"""The manager's loop waits for no search: the referee and the facts for a new size are jobs."""

from dataclasses import replace

from holds import watching_holds
from stories import FOUR_CARS, Run, car, crossing_road, listen, run_until, start, straight_road

from traffic_gdl.gdl.solver import OutOfTimeError
from traffic_gdl.manager.manager import Manager
from traffic_gdl.planning import referee
from traffic_gdl.planning.rules.crowd import Question
from traffic_gdl.planning.rules.rulebook import Rulebook
from traffic_gdl.protocol.actor import Job
from traffic_gdl.protocol.messages import RtaAction, RtaProposal, Verdict
from traffic_gdl.road.body import Body


def with_slow_jobs(monkeypatch, seconds):
    """From now on each of the manager's jobs comes back so long after it was handed out."""
    receive, update, held = Manager.receive, Manager.update, []

    def hold_jobs(sent, now):
        held.extend((now + seconds, each) for each in sent if isinstance(each, Job))
        return [each for each in sent if not isinstance(each, Job)]

    def updated(manager, now):
        due = [held.pop(0)[1]] if held and held[0][0] <= now else []
        return due + hold_jobs(update(manager, now), now)

    monkeypatch.setattr(
        Manager, "receive", lambda manager, message, now: hold_jobs(receive(manager, message, now), now)
    )
    monkeypatch.setattr(Manager, "update", updated)


def test_neither_the_referee_nor_any_table_is_worked_on_inside_the_loop(tmp_path, monkeypatch):
    vehicles = [*FOUR_CARS, car("van", "b4", "b18", depart=4, length=7.1, width=2.3)]
    runner = start(tmp_path, vehicles=vehicles, kif="(<= (next (seen ?v)) (stays ?v b5))")
    runner._scenario = replace(runner._scenario, setup=replace(runner._scenario.setup, sizes=(Body(),)))
    runner.step()
    depth, calls = [], []

    def wrap(owner, name, before, after=lambda: None):
        inner = getattr(owner, name)

        def call(*given, **named):
            before()
            try:
                return inner(*given, **named)
            finally:
                after()

        monkeypatch.setattr(owner, name, call)

    for name in ("receive", "update"):
        wrap(Manager, name, lambda: depth.append(1), depth.pop)
    for owner, name in ((referee, "check"), (referee, "check_actions"), (Question, "ask"), (Rulebook, "__init__")):
        wrap(owner, name, lambda name=name: calls.append((name, bool(depth))))
    run_until(runner, 2)
    runner.send([RtaProposal(1, (RtaAction(40, ("delarc", "b2", "b1")),))])
    runner.run()
    Run(tmp_path / "out").assert_clean()
    assert Body(7.1, 2.3) in runner.manager.traffic.setup.sizes
    assert set(calls) == {(name, False) for name in ("check", "check_actions", "ask", "__init__")}


def test_a_car_with_a_plan_drives_on_at_full_speed_while_anothers_is_refereed(tmp_path, monkeypatch):
    vehicles = [car("first", "w2", "w15"), car("second", "w0", "w15", depart=4)]
    runner = start(tmp_path, road=straight_road(16), vehicles=vehicles)
    run_until(runner, 3)
    with_slow_jobs(monkeypatch, 6)
    runner.run()
    run = Run(tmp_path / "out")
    run.assert_clean()
    assert run.events("accepted", "second")[0]["time"] >= 10
    assert min(sample["speed"] for sample in run.tracks["first"] if 4 < sample["time"] < 10) > 7.9


def test_a_crowd_in_trouble_gets_through_when_every_job_is_slow(tmp_path, monkeypatch):
    crowd = [car(f"{a}{n}", f"{a}_in4", f"{b}_out4", depart=3 * n) for n in range(2) for a, b in ("we", "sn", "es")]
    events = [{"at": 3, "close": "e_out2", "for": 3}, {"at": 4.2, "restart": "s0", "for": 3}]
    with_slow_jobs(monkeypatch, 0.7)
    runner = start(tmp_path, road=crossing_road(4), vehicles=crowd, events=events)
    with watching_holds(runner):
        runner.run()
    Run(tmp_path / "out").assert_clean()


def test_a_plan_is_not_accepted_for_a_car_that_has_strayed_while_it_was_refereed(tmp_path, monkeypatch):
    with_slow_jobs(monkeypatch, 2)
    runner = start(tmp_path, road=straight_road(6), vehicles=[car("v", "w0", "w5")])
    verdicts = listen(runner, Verdict)
    run_until(runner, 1)
    body = runner.world._trips["v"].car
    body.pose = replace(body.pose, y=1.0)
    runner.run()
    Run(tmp_path / "out").assert_clean()
    assert (verdicts[0].accepted, verdicts[-1].accepted) == (False, True)
    assert "changed" in verdicts[0].reason


def test_no_tick_passes_between_the_tries_of_plans_that_cars_have_brought(tmp_path, monkeypatch):
    def straight_on(name, first, last):
        return car(name, f"w{first}", f"w{last}", plan={n: f"w{first + n + 1}" for n in range(last - first)})

    with_slow_jobs(monkeypatch, 0.7)
    vehicles = [car("leaps", "w0", "w2", plan={0: "w2"}), straight_on("b", 3, 5), straight_on("c", 6, 8)]
    start(tmp_path, road=straight_road(9), vehicles=vehicles, time_limit=6).run()
    assert [event["vehicle"] for event in Run(tmp_path / "out").events("rejected")] == ["leaps"]


def test_a_referee_that_runs_out_of_time_rejects_the_plan_and_says_so(tmp_path, monkeypatch):
    def too_slow(*_):
        raise OutOfTimeError("solving takes longer than the limit of 30 s")

    monkeypatch.setattr(referee, "check", too_slow)
    start(tmp_path, road=straight_road(4), vehicles=[car("v", "w0", "w3")], time_limit=2).run()
    assert "longer than the limit" in Run(tmp_path / "out").events("rejected", "v")[0]["reason"]
