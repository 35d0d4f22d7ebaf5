"""A node around an actor: topics in, topics out, and the node's clock for its time."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from traffic_gdl.protocol.actor import Actor, Job, RefusedError, deliver
from traffic_gdl.protocol.messages import Decision, Event, HumanDriver, Occupancy, Odometry, Offer, RulebookText, Scan
from traffic_gdl.ros.hosted import Hosted
from traffic_gdl.ros.odometry import read_odometry
from traffic_gdl.ros.parameters import ConfiguredNode
from traffic_gdl.ros.qos import profile
from traffic_gdl.ros.transforms import TransformListener
from traffic_gdl.wire import convert, rulebook_texts
from traffic_gdl.wire.locator import Locator
from traffic_gdl.wire.topics import TOPICS, Namespaces

ResultT = TypeVar("ResultT")
Maker = Callable[[float], Actor]
"""Makes an actor, given the time."""

_PERIOD = 0.05  # s between updates
_HEALTH_PERIOD = 1.0  # s
_WARNING_LASTS = 5.0  # s for which a refusal shows in the health, and the same one is not logged again
_CLOCK_SKEW = 0.5  # s by which a stamp may be ahead of the clock, or the clock be set back, without harm
_LAGS = 3  # readings of the clock that a topic may be further ahead of, before the clocks are taken to differ
_AGED_BY_STAMP = (Odometry, Scan, Occupancy, Decision, HumanDriver)


class Shell(ConfiguredNode):
    def __init__(self, name: str, namespace: str = "") -> None:
        super().__init__(name, namespace)
        self.names = Namespaces(self.get_namespace().rstrip("/"))
        self.rulebook: RulebookText | None = None
        self._transforms: TransformListener | None = None
        self._locators: dict[str, Locator] = {}
        self.vehicles: set[str] = set()
        self.is_heard: Callable[[object, float], bool] = lambda message, now: True
        self._inlets: dict[tuple[type, str], Any] = {}
        self._actor: Actor | None = None  # with all its wrappers
        self._hosted: Hosted | None = None
        self._make: Maker
        self.inputs: tuple[type, ...] = ()
        self._outputs: Sequence[type] = ()
        self._outlets: dict[tuple[type, str], Any] = {}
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
        if Offer in inputs:
            kind, topic = convert.ros_type(RulebookText), TOPICS[RulebookText]
            self.create_subscription(kind, self.names.of(topic), self._keep_rulebook, profile(topic.qos))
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
            for inlet in [each for each in other.subscriptions if each.msg_type.__name__ == "Clock"]:
                other.destroy_subscription(inlet)

    def read_frames(self, transforms: TransformListener) -> None:
        """Has TF applied to the odometry and the scans that come in."""
        self._transforms = transforms
        for vehicle in self.vehicles:
            self.locator(vehicle)

    def locator(self, vehicle: str) -> Locator:
        if vehicle not in self._locators:
            listener, home = self._transforms, self.names.home_of(vehicle)
            self._locators[vehicle] = Locator(
                listener.trees(home) if listener else [],
                self.get_parameter("map_frame").value,
                lambda: listener is not None and listener.is_connecting(home),
            )
        return self._locators[vehicle]

    def need_frame(self, vehicle: str, frame: str) -> None:
        """Sees to it that TF can say where that frame is in the map."""
        if self._transforms and not self.locator(vehicle).is_map(frame):
            self._transforms.follow_motion(self.names.home_of(vehicle))

    def wrap(self, wrapper: Callable[[Actor], Actor]) -> None:
        """Puts another actor around the hosted one."""
        make = self._make
        self._make = lambda now: wrapper(make(now))

    def wrap_maker(self, wrapper: Callable[[Maker], Actor]) -> None:
        """As `wrap`, for a wrapper that makes the hosted actor itself, and so can throw it away and make another."""
        make = self._make
        self._make = lambda _: wrapper(make)

    def run(self, spin: Callable[[float], None]) -> None:
        """Runs the node's process. `spin` handles a message, waiting at most that many seconds: always the same."""
        while True:
            spin(0.2)

    def listen(self, kind: type, vehicle: str, name: str) -> None:
        """Takes in that kind of message from the topic of this name."""
        callback, qos = partial(self._receive, kind, vehicle), profile(TOPICS[kind].qos)
        inlet = self.create_subscription(convert.ros_type(kind), name, callback, qos, raw=kind is Odometry)
        self._inlets[kind, vehicle] = inlet

    def divert(self, kind: type, vehicle: str, name: str) -> None:
        """Publishes that kind of message on the topic of this name, instead of its own."""
        self.destroy_publisher(self._outlets[kind, vehicle])
        qos = profile(TOPICS[kind].publishing_qos)
        self._outlets[kind, vehicle] = self.create_publisher(convert.ros_type(kind), name, qos)

    def topic_of(self, kind: type, vehicle: str = "") -> str:
        return self.names.of(TOPICS[kind], vehicle)

    def kinds_for(self, vehicle: str) -> tuple[Collection[type], Collection[type]]:
        """What it takes in, and what it sends. `vehicle` is empty for the topics that all share."""
        return self.inputs, self._outputs

    def serve(self, vehicle: str) -> None:
        if vehicle not in self.vehicles:
            self.vehicles.add(vehicle)
            self._connect(vehicle)

    def stop_serving(self, vehicle: str) -> None:
        self.vehicles.discard(vehicle)
        self._locators.pop(vehicle, None)
        for key in ((kind, vehicle) for kind in TOPICS):
            if key in self._outlets:
                self.destroy_publisher(self._outlets.pop(key))
            if key in self._inlets:
                self.destroy_subscription(self._inlets.pop(key))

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
        if self._transforms:
            self._transforms.start_over()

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
                kind = type(message)
                vehicle = getattr(message, "vehicle", "") if TOPICS[kind].per_vehicle else ""
                if TOPICS[kind].per_vehicle and vehicle not in self.vehicles:
                    continue  # It answers what was still on its way when that vehicle's topics were closed.
                sent = self._spares[kind] = convert.to_ros(message, self._spares.get(kind))
                self._outlets[kind, vehicle].publish(sent)

    def offer_slow_service(
        self, kind: Any, name: str, work: Callable[[], ResultT], answer: Callable[[ResultT], object]
    ) -> None:
        """The node goes on during the `work`. Jazzy's EventsExecutor takes no coroutine, so the sending is put off."""
        service = self.create_service(kind, name, lambda _, response: response)
        send_response = service.send_response

        def finish(future: Future[ResultT], header: Any) -> None:
            self._keeping_errors(lambda: send_response(answer(future.result()), header))

        def put_off(_: Any, header: Any) -> None:
            executor, future = self.executor, self._worker.submit(work)
            future.add_done_callback(lambda done: done.cancelled() or executor.create_task(finish, done, header))

        service.send_response = put_off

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
            executor.create_task(self._keeping_errors, self._deliver_results)

    def _keeping_errors(self, task: Callable[[], object]) -> None:
        """Keeps an error for the next message or update to raise. The EventsExecutor crashes on a task that raises."""
        try:
            task()
        except Exception as error:
            self._failure = self._failure or error

    def _deliver_results(self) -> None:
        while (job := next((each for each in self._jobs if each.done()), None)) and (now := self.now()) is not None:
            self._jobs.remove(job)
            self.pass_on(job.result(), now)

    def _connect(self, vehicle: str) -> None:
        inputs, outputs = self.kinds_for(vehicle)
        for kind, topic in TOPICS.items():
            if topic.per_vehicle == bool(vehicle):
                name, ros_type = self.names.of(topic, vehicle), convert.ros_type(kind)
                if kind in outputs:
                    self._outlets[kind, vehicle] = self.create_publisher(ros_type, name, profile(topic.publishing_qos))
                if kind in inputs:
                    self.listen(kind, vehicle, name)

    def _keep_rulebook(self, received: Any) -> None:
        self.rulebook = convert.from_ros(RulebookText, received)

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
                raise RefusedError(f"{self.topic_of(kind, vehicle)} carries a message for {message.vehicle[:100]!r}")
            if kind in _AGED_BY_STAMP and self._is_ahead(kind, vehicle, message.stamp, now):
                return
            message = self._completed(message, now)
        except RefusedError as error:
            self.send([Event(now, vehicle, "refused", str(error))])
        else:
            if message is not None and self.is_heard(message, now):
                self.pass_on(message, now)

    def _completed(self, message: object, now: float) -> object | None:
        """The message with what other topics say of it, or None if that has yet to come."""
        if isinstance(message, Offer):
            return rulebook_texts.completed(message, self.rulebook)
        if self._transforms and isinstance(message, Odometry):
            self.need_frame(message.vehicle, message.frame)
            return self.locator(message.vehicle).placed(message, now)
        if self._transforms and isinstance(message, Scan):
            return self.locator(message.vehicle).mounted(message)
        return message

    def _is_ahead(self, kind: type, vehicle: str, stamp: float, now: float) -> bool:
        """Whether a stamp is in the future. One may merely be ahead of its /clock; if that goes on, it is refused."""
        if stamp <= now + _CLOCK_SKEW:
            self._ahead_of.pop((kind, vehicle), None)
            return False
        readings = self._ahead_of.setdefault((kind, vehicle), set())
        if len(readings) >= _LAGS:
            raise RefusedError(f"{self.topic_of(kind, vehicle)} is stamped in the future; is use_sim_time set alike?")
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
