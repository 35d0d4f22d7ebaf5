"""A node around an actor: topics in, topics out, and the node's clock for its time."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from traffic_gdl.errors import InputError
from traffic_gdl.protocol.actor import Actor, Job, RefusedError, deliver
from traffic_gdl.protocol.messages import Decision, Event, HumanDriver, Occupancy, Odometry, Scan
from traffic_gdl.ros.hosted import Hosted
from traffic_gdl.ros.odometry import read_odometry
from traffic_gdl.wire import convert
from traffic_gdl.wire.parameters import checked
from traffic_gdl.wire.topics import TOPICS, Qos

SettingsT = TypeVar("SettingsT")
Maker = Callable[[float], Actor]
"""Makes an actor, given the time."""

_PERIOD = 0.05  # s between updates
_HEALTH_PERIOD = 1.0  # s
_WARNING_LASTS = 5.0  # s for which a refusal shows in the health, and the same one is not logged again
_CLOCK_SKEW = 0.5  # s by which a stamp may be ahead of the clock, or the clock be set back, without harm
_LAGS = 3  # readings of the clock that a topic may be further ahead of, before the clocks are taken to differ
_AGED_BY_STAMP = (Odometry, Scan, Occupancy, Decision, HumanDriver)


def profile(qos: Qos) -> QoSProfile:
    return QoSProfile(
        depth=qos.depth,
        reliability=ReliabilityPolicy.RELIABLE if qos.reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if qos.latched else DurabilityPolicy.VOLATILE,
    )


class Shell(Node):
    def __init__(self, name: str, namespace: str = "") -> None:
        super().__init__(name, namespace=namespace)
        self.vehicles: set[str] = set()
        self.is_heard: Callable[[object, float], bool] = lambda message, now: True
        self._inlets: dict[str, Any] = {}
        self._actor: Actor | None = None  # with all its wrappers
        self._hosted: Hosted | None = None
        self._make: Maker
        self.inputs: tuple[type, ...] = ()
        self._outputs: Sequence[type] = ()
        self._outlets: dict[str, Any] = {}
        self._spares: dict[type, Any] = {}
        self._worker = ThreadPoolExecutor(2)  # A manager referees while it searches for a joint plan.
        self._jobs: list[Future[object]] = []
        self._failure: Exception | None = None
        self._early: dict[tuple[type, str], Any] = {}
        self._ahead_of: dict[tuple[type, str], set[float]] = {}
        self._timekeeper = self
        self._timed = [self]
        self._latest = 0.0
        self._health_at = -math.inf
        self._refusals: dict[str, float] = {}
        self._refused = 0
        self._health = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def settings(self, defaults: SettingsT, prefix: str = "") -> SettingsT:
        """Declares a parameter for each field of a dataclass, and returns it with the values that they have."""
        values: dict[str, Any] = vars(defaults)
        return type(defaults)(**{name: self.parameter(prefix + name, default) for name, default in values.items()})

    def parameter(self, name: str, default: Any) -> Any:
        # Typed loosely, so that a 2 in a file may stand for 2.0.
        descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
        value = self.declare_parameter(name, list(default) if isinstance(default, tuple) else default, descriptor).value
        try:
            return checked(name, value, default)
        except ValueError as error:
            raise self.bad_parameter(name, str(error)) from None

    def bad_parameter(self, name: str, cause: str) -> InputError:
        return InputError(f"parameter '{name}' of {self.get_fully_qualified_name()}: {cause}")

    def host(
        self,
        make: Maker,
        inputs: Sequence[type],
        outputs: Sequence[type],
        vehicles: Iterable[str],
        *,
        timed: bool = True,
    ) -> None:
        """Opens the actor's topics. `make` is called once there is a time, and again after the clock jumps back."""
        self._make = partial(self._make_hosted, make)
        self.inputs, self._outputs = tuple(inputs), [*outputs, Event]
        self._connect("")
        for vehicle in vehicles:
            self.serve(vehicle)
        if timed:
            self._timer = self.create_timer(_PERIOD, self._update_all)

    def keep_time_for(self, other: "Shell") -> None:
        """Lends this node's clock and timer to another of its process, since a pair for every vehicle is costly."""
        if other.get_parameter("use_sim_time").value == self.get_parameter("use_sim_time").value:
            other._timekeeper = self
            self._timed.append(other)
            other.destroy_timer(other._timer)
            for inlet in [each for each in other.subscriptions if each.topic_name == "/clock"]:
                other.destroy_subscription(inlet)

    def wrap(self, wrapper: Callable[[Actor], Actor]) -> None:
        """Puts another actor around the hosted one."""
        make = self._make
        self._make = lambda now: wrapper(make(now))

    def wrap_maker(self, wrapper: Callable[[Maker], Actor]) -> None:
        """As `wrap`, for a wrapper that makes the hosted actor itself, and so can throw it away and make another."""
        make = self._make
        self._make = lambda _: wrapper(make)

    def run(self, spin: Callable[[float], None]) -> None:
        """Runs the node's process. `spin` handles what messages there are, waiting at most that many seconds."""
        while True:
            spin(0.2)

    def listen(self, kind: type, vehicle: str, name: str) -> None:
        """Takes in that kind of message from the topic of this name."""
        callback, qos = partial(self._receive, kind, vehicle), profile(TOPICS[kind].qos)
        self._inlets[name] = self.create_subscription(convert.ros_type(kind), name, callback, qos, raw=kind is Odometry)

    def divert(self, kind: type, vehicle: str, name: str) -> None:
        """Publishes that kind of message on the topic of this name, instead of its own."""
        topic = TOPICS[kind]
        self.destroy_publisher(self._outlets[topic.of(vehicle)])
        outlet = self.create_publisher(convert.ros_type(kind), name, profile(topic.publishing_qos))
        self._outlets[topic.of(vehicle)] = outlet

    def serve(self, vehicle: str) -> None:
        if vehicle not in self.vehicles:
            self.vehicles.add(vehicle)
            self._connect(vehicle)

    def stop_serving(self, vehicle: str) -> None:
        self.vehicles.discard(vehicle)
        for name in (topic.of(vehicle) for topic in TOPICS.values() if topic.per_vehicle):
            if name in self._outlets:
                self.destroy_publisher(self._outlets.pop(name))
            if name in self._inlets:
                self.destroy_subscription(self._inlets.pop(name))

    def now(self) -> float | None:
        """The actor's time, which never runs backwards for it, or None while simulation time has not begun."""
        time = self._timekeeper.get_clock().now().nanoseconds * 1e-9
        if not time:
            return None
        if time < self._latest - _CLOCK_SKEW:
            self.get_logger().warning("The clock has jumped back, so all that was known is dropped.")
            self.start_over()
        self._latest = max(self._latest, time)
        return self._latest

    def start_over(self) -> None:
        self._actor, self._refusals = None, {}
        self._latest, self._health_at = 0.0, -math.inf

    def actor(self, now: float) -> Actor:
        if self._failure:
            raise self._failure
        self._actor = self._actor or self._make(now)
        return self._actor

    def pass_on(self, message: object, now: float) -> None:
        self.send(deliver(self.actor(now), message, now))

    def send(self, messages: Iterable[object]) -> None:
        for message in messages:
            if isinstance(message, Job):
                self._start_job(message)
            elif not isinstance(message, Event) or self._note(message):
                kind, vehicle = type(message), getattr(message, "vehicle", "")
                if TOPICS[kind].per_vehicle and vehicle not in self.vehicles:
                    continue  # It answers what was still on its way when that vehicle's topics were closed.
                sent = self._spares[kind] = convert.to_ros(message, self._spares.get(kind))
                self._outlets[TOPICS[kind].of(vehicle)].publish(sent)

    def health(self) -> tuple[bytes, str]:
        """The level and the text for /diagnostics: the actor's troubles, and the last message that was refused."""
        if self._hosted is None or not self._hosted.was_updated_at(self._latest):
            return DiagnosticStatus.ERROR, "down"  # A wrapper is acting out an outage.
        troubles = self._hosted.troubles()
        if self._refusals:
            troubles.append(f"refused: {next(reversed(self._refusals))}")
        if troubles:
            return DiagnosticStatus.WARN, "; ".join(troubles)
        return DiagnosticStatus.OK, "running"

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self.destroy_node()

    def _make_hosted(self, make: Maker, now: float) -> Hosted:
        """Drops the jobs of the actor before. One that is already running cannot be stopped, and ends unheard."""
        actor = make(now)
        if self._hosted is None or actor is not self._hosted.actor:
            for job in self._jobs:
                job.cancel()
            self._hosted, self._jobs = Hosted(actor, self.inputs), []
        return self._hosted

    def _start_job(self, job: Job) -> None:
        future = self._worker.submit(job.run)
        self._jobs.append(future)
        future.add_done_callback(self._wake)

    def _wake(self, _: Future[object]) -> None:
        """Runs on the worker's thread. `create_task` is thread-safe and wakes the executor, of either kind.

        A guard condition would not do, since the EventsExecutor refuses a node that has one.
        """
        if executor := self.executor:
            executor.create_task(self._deliver_results_in_task)

    def _deliver_results_in_task(self) -> None:
        """Keeps an error for the next message or update to raise. The EventsExecutor crashes on a task that raises."""
        try:
            self._deliver_results()
        except Exception as error:
            self._failure = self._failure or error

    def _deliver_results(self) -> None:
        while (job := next((each for each in self._jobs if each.done()), None)) and (now := self.now()) is not None:
            self._jobs.remove(job)
            self.pass_on(job.result(), now)

    def _connect(self, vehicle: str) -> None:
        for kind, topic in TOPICS.items():
            if topic.per_vehicle == bool(vehicle):
                name, ros_type = topic.of(vehicle), convert.ros_type(kind)
                if kind in self._outputs:
                    self._outlets[name] = self.create_publisher(ros_type, name, profile(topic.publishing_qos))
                if kind in self.inputs:
                    self.listen(kind, vehicle, name)

    def _receive(self, kind: type, vehicle: str, received: Any) -> None:
        self._early.pop((kind, vehicle), None)
        if (now := self.now()) is None:
            if TOPICS[kind].qos.latched:
                self._early[kind, vehicle] = received  # It will not come again.
            return
        try:
            read = read_odometry if kind is Odometry else partial(convert.from_ros, kind)
            message: Any = read(received, vehicle)
            if vehicle and message.vehicle != vehicle:
                raise RefusedError(f"{TOPICS[kind].of(vehicle)} carries a message for {message.vehicle[:100]!r}")
            if kind in _AGED_BY_STAMP and self._is_ahead(kind, vehicle, message.stamp, now):
                return
        except RefusedError as error:
            self.send([Event(now, vehicle, "refused", str(error))])
        else:
            if self.is_heard(message, now):
                self.pass_on(message, now)

    def _is_ahead(self, kind: type, vehicle: str, stamp: float, now: float) -> bool:
        """Whether a stamp is in the future. One may merely be ahead of its /clock; if that goes on, it is refused."""
        if stamp <= now + _CLOCK_SKEW:
            self._ahead_of.pop((kind, vehicle), None)
            return False
        readings = self._ahead_of.setdefault((kind, vehicle), set())
        if len(readings) >= _LAGS:
            raise RefusedError(f"{TOPICS[kind].of(vehicle)} is stamped in the future; is use_sim_time set alike?")
        readings.add(now)
        return True

    def _update_all(self) -> None:
        for node in self._timed:
            node._update()

    def _update(self) -> None:
        self._deliver_results()  # Those that were finished while there was no time.
        if (now := self.now()) is None:
            return
        for (kind, vehicle), received in list(self._early.items()):
            self._receive(kind, vehicle, received)
        self.send(self.actor(now).update(now))
        if now >= self._health_at:
            self._health_at = now + _HEALTH_PERIOD
            self._refusals = {reason: at for reason, at in self._refusals.items() if now - at < _WARNING_LASTS}
            level, text = self.health()
            refused = KeyValue(key="messages refused", value=str(self._refused))
            status = DiagnosticStatus(level=level, name=self.get_fully_qualified_name(), message=text, values=[refused])
            array = DiagnosticArray(status=[status])
            array.header.stamp = convert.time_to_ros(now)
            self._health.publish(array)

    def _note(self, event: Event) -> bool:
        """Logs the event, and returns whether to publish it. A stream of bad messages does not become a flood."""
        text = " ".join(filter(None, (event.vehicle, f"{event.event}:", event.reason)))
        if event.event != "refused":
            self.get_logger().info(text)
            return True
        self._refused += 1
        if event.reason in self._refusals or len(self._refusals) >= 20:
            return False
        self._refusals[event.reason] = event.stamp
        self.get_logger().warning(text)
        return True
