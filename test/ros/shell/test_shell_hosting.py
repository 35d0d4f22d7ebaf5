"""What a node does for its actor: it runs its jobs, and reports its troubles. On real DDS, with both executors."""

import itertools
import threading
import time
from contextlib import closing

import pytest
from dds import PATIENCE, wait_for

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.actor import Job
from traffic_gdl.protocol.messages import Event
from traffic_gdl.report.stopwatch import Stopwatch
from traffic_gdl.scenario.file import EventSection
from traffic_gdl.simulation.faults import Restarting

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not here")

OUTAGE = EventSection.model_validate({"at": 3, "restart": "v", "for": 2})


class Employer:
    """It hands out each job that it is sent, and keeps whatever else it receives."""

    inputs = ()

    def __init__(self):
        self.results, self.threads, self.reasons = [], set(), []

    def receive(self, message, now):
        if isinstance(message, Job):
            return [message]
        self.results.append(message)
        self.threads.add(threading.current_thread())
        return []

    def update(self, now):
        return []

    def troubles(self):
        return self.reasons


class Bench:
    """A node whose clock moves only when the test says so. Its timer therefore never delivers anything by itself."""

    def __init__(self, executor):
        from diagnostic_msgs.msg import DiagnosticArray

        from traffic_gdl.ros.shell import Shell

        self.node, self.executor, self.actors, self.statuses = Shell("employer"), executor, [], []
        self.node.host(self._make, [], [], [])
        self.node.wrap(Stopwatch)
        self.node.wrap_maker(lambda make: Restarting(make, (), [OUTAGE]))
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self.statuses.append, 10)
        executor.add_node(self.node)
        self.set_clock(1.0)

    def _make(self, now):
        self.actors.append(Employer())
        return self.actors[-1]

    def set_clock(self, seconds):
        self.node.get_clock().set_ros_time_override(rclpy.time.Time(seconds=seconds))

    def hand_out(self, run):
        self.node.pass_on(Job(run), self.node.now())

    def spin_until(self, condition):
        wait_for(condition, lambda: self.executor.spin_once(timeout_sec=0.01))

    def health_at(self, seconds):
        self.set_clock(seconds)
        self.spin_until(lambda: self.statuses and self.statuses[-1].header.stamp.sec == seconds)
        (status,) = self.statuses[-1].status
        return ord(status.level), status.message

    def close(self):
        self.executor.shutdown()
        self.node.close()


@pytest.fixture(params=["classic", "events"])
def bench(request, on_simulation_time):
    from rclpy.executors import SingleThreadedExecutor

    if request.param == "events":
        executor = pytest.importorskip("rclpy.experimental.events_executor").EventsExecutor()
    else:
        executor = SingleThreadedExecutor()
    with closing(Bench(executor)) as made:
        made.health_at(1)
        yield made


def test_results_come_on_the_executors_thread_without_a_beat_of_the_timer(bench):
    for number in range(200):
        bench.hand_out(lambda number=number: number)
    (actor,) = bench.actors
    bench.spin_until(lambda: len(actor.results) == 200)
    assert sorted(actor.results) == list(range(200))
    assert actor.threads == {threading.current_thread()}


def test_a_long_job_does_not_hold_up_the_next(bench):
    go_on = threading.Event()
    bench.hand_out(lambda: go_on.wait(60) and "long")
    bench.hand_out(lambda: "short")
    (actor,) = bench.actors
    bench.spin_until(lambda: actor.results)
    go_on.set()
    bench.spin_until(lambda: len(actor.results) == 2)
    assert actor.results == ["short", "long"]


def test_a_result_wakes_an_executor_that_is_waiting(bench):
    bench.hand_out(lambda: time.sleep(0.1) or "done")
    gives_up_at = time.monotonic() + PATIENCE
    while not bench.actors[0].results:
        bench.executor.spin_once(timeout_sec=PATIENCE)
        assert time.monotonic() < gives_up_at, "nothing woke it"


@pytest.mark.parametrize("seconds", [0.1, 6.0], ids=["the clock jumps back", "a wrapper restarts it"])
def test_the_jobs_of_an_actor_that_was_thrown_away_are_dropped(bench, seconds):
    began, go_on, ran = threading.Barrier(3), threading.Event(), []
    for _ in range(2):  # one for each thread
        bench.hand_out(lambda: (began.wait(60), go_on.wait(60)))
    bench.hand_out(lambda: ran.append("waiting"))
    began.wait(60)
    bench.set_clock(seconds)
    bench.hand_out(lambda: "new")
    go_on.set()
    old, new = bench.actors
    bench.spin_until(lambda: new.results)
    assert (old.results, new.results, ran) == ([], ["new"], [])


@pytest.mark.parametrize("seconds", [0.1, 6.0], ids=["the clock jumps back", "a wrapper restarts it"])
def test_a_result_is_dropped_even_if_its_delivery_is_what_replaces_the_actor(bench, seconds):
    both_are_free = threading.Barrier(3)
    bench.hand_out(lambda: "old")
    for _ in range(2):  # one for each thread
        bench.hand_out(lambda: both_are_free.wait(60))
    both_are_free.wait(60)
    bench.set_clock(seconds)
    bench.spin_until(lambda: len(bench.actors) == 2)
    bench.hand_out(lambda: "new")
    bench.spin_until(lambda: bench.actors[1].results)
    assert [actor.results for actor in bench.actors] == [[], ["new"]]


def test_a_job_that_fails_ends_the_spinning_with_its_own_error(bench):
    def fail():
        raise InputError("the rules make no sense")

    bench.hand_out(fail)
    seconds = itertools.count(1.0, 0.001)
    with pytest.raises(InputError, match="the rules make no sense"):
        bench.spin_until(lambda: bench.set_clock(next(seconds)))  # It never holds, and moves the clock.


def test_the_troubles_of_whichever_actor_is_running_are_on_diagnostics(bench):
    assert bench.health_at(1) == (0, "running")
    bench.actors[0].reasons = ["the lidar is blind", "no authority"]
    bench.node.send([Event(1.0, "v", "refused", "a bad scan")])
    assert bench.health_at(2) == (1, "the lidar is blind; no authority; refused: a bad scan")
    assert bench.health_at(4) == (2, "down")
    assert bench.health_at(7) == (0, "running")
    bench.actors[1].reasons = ["no odometry"]
    assert bench.health_at(8) == (1, "no odometry")
