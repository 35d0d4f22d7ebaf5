"""Writes a run's bag: chooses the time under which each message is recorded, and survives a full disk."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError

from traffic_gdl.bags import run
from traffic_gdl.bags.files import definitions
from traffic_gdl.bags.files.writer import BagWriter, set_aside
from traffic_gdl.bags.parameters import from_arguments
from traffic_gdl.protocol.messages import Announcement
from traffic_gdl.scenario.scenario import Scenario
from traffic_gdl.wire.convert import fields_of, time_from_ros, type_name
from traffic_gdl.wire.topics import TOPICS, Qos

_AHEAD = 5.0  # s by which a stamp may be ahead of the recorder's clock, and still be believed
_BEHIND = 60.0  # s by which the bag's time may fall behind that clock while nothing is stamped
_MOST_EARLY = 10_000  # messages that wait for there to be a time


class Recording:
    """A bag that is being written. Each message is recorded under the latest stamp seen so far.

    The recorder's own clock would put all that has queued up on a busy machine at one instant, and a player would
    then show the nodes an outage that never was.
    """

    def __init__(self, folder: Path, scenario: Scenario, arguments: Sequence[str], namespace: str = "") -> None:
        """`arguments` are the node's command line, which has the parameters of all nodes.

        A bag holds a run as if it had been at the root, whatever its `namespace` was.
        """
        parameters = from_arguments(arguments).within(namespace)
        text = run.describe(scenario, parameters, as_shipped=str(run.DEFAULT_PARAMETERS) in arguments)
        store = definitions.known()
        description = bytes(store.serialize_cdr(store.types[run.TYPE](text), run.TYPE))
        earlier = set_aside(folder)
        self.time = 0.0
        self._folder = folder
        self._news = [f"the earlier bag is now {earlier}"] if earlier else []
        self._writer: BagWriter | None = BagWriter(folder)
        self._description = (run.TOPIC, run.TYPE, Qos(1, latched=True), description)
        self._has_begun = False
        self._early: deque[tuple[str, str, Qos, bytes]] = deque(maxlen=_MOST_EARLY)

    def add(self, topic: str, kind: type, data: bytes, clock: float) -> Any:
        """Records a message, and returns it if it had to be decoded. `clock` is 0 until simulation time begins."""
        name, message = type_name(kind), None
        if kind is Announcement or "stamp" in fields_of(kind):
            with suppress(SerdeError):
                message = definitions.known().deserialize_cdr(data, name)
        stamp = getattr(getattr(message, "header", message), "stamp", None)
        time = max(self.time, time_from_ros(stamp)) if stamp else self.time
        if clock and not clock - _BEHIND <= time <= clock + _AHEAD:
            time = max(self.time, clock) if self.time <= clock + _AHEAD else clock  # The clock may have been set back.
        self.time = time
        self._early.append((topic, name, TOPICS[kind].publishing_qos, data))
        # A player would sit out the years between a message at time 0 and the first one that has the date.
        if self.time:
            self._guarded(self._write)
        return message

    def flush(self) -> list[str]:
        """Flushes the bag, and returns the warnings that the user has not yet been given."""
        self._guarded(BagWriter.flush)
        news, self._news = self._news, []
        return news

    def close(self) -> None:
        self._guarded(self._write)
        self._guarded(BagWriter.close)

    def _write(self, writer: BagWriter) -> None:
        write = partial(writer.write, self.time)
        if not self._has_begun:
            self._has_begun = True
            write(*self._description)
        while self._early:
            write(*self._early.popleft())

    def _guarded(self, action: Callable[[BagWriter], None]) -> None:
        """Guards a write, so that a full disk ends the recording and not the run."""
        try:
            if self._writer:
                action(self._writer)
        except OSError as error:
            self._writer = None
            self._news.append(f"{self._folder} ends here, since it cannot be written to: {error.strerror}")
