"""Stands between the manager and its advice, so that advice which fails or returns nonsense costs only time."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from traffic_gdl.manager.advice.forecast import CRAWL, Forecast
from traffic_gdl.manager.advice.outlook import expected_limits
from traffic_gdl.manager.advice.resequencer import Allows, Resequencer
from traffic_gdl.manager.precedence.order import Reach, Reversals
from traffic_gdl.manager.settings import ManagerSettings
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.protocol.messages import Event

_REST = 5.0  # s for which the manager does without advice that has failed


class Adviser:
    def __init__(self, send: Callable[[object], None], allows: Allows, settings: ManagerSettings) -> None:
        self._send = send
        self._new_resequencer = partial(Resequencer, allows, settings)
        self._is_close = settings.close_following
        self._forecast = Forecast(is_close=self._is_close)
        self._resequencer = self._new_resequencer()
        self._failures: dict[str, tuple[float, str]] = {}
        """For each kind of advice that has failed and not worked since: when it last did, and how."""

    def resequence(self, traffic: Traffic, reorder: Callable[[Reversals], bool]) -> None:
        """Offers `reorder` a better order, if one is found. That refuses any which is unsafe or could not be driven."""
        if self._is_resting("order", traffic.now):
            return
        try:
            reversals = self._resequencer.reversals(traffic)
            if reversals and reorder(reversals):
                self._forecast = Forecast(is_close=self._is_close)
            self._failures.pop("order", None)
        except Exception as error:
            self._resequencer = self._new_resequencer()
            self._fail("order", error, traffic.now)

    def pace(self, traffic: Traffic, vehicle: str) -> tuple[float, str]:
        """The speed that a vehicle is advised not to exceed, or 0 for no advice, and whom it then leaves time for."""
        if self._is_resting("pace", traffic.now):
            return 0.0, ""
        try:
            pace, other = self._forecast.pace(traffic, vehicle)
            if not 0 <= pace < math.inf or not isinstance(other, str):
                raise ValueError(f"{pace!r} for the sake of {other!r} is no pace")
            self._failures.pop("pace", None)
        except Exception as error:
            self._forecast = Forecast(is_close=self._is_close)
            self._fail("pace", error, traffic.now)
            return 0.0, ""
        # Any slower than a crawl, and advice could hold a vehicle for good.
        crawl = traffic.order.reservations[vehicle].route.path.step / CRAWL
        return (max(float(pace), crawl), other) if pace else (0.0, "")

    def outlook(self, traffic: Traffic, vehicle: str, reach: Reach) -> Sequence[int]:
        """The limits that a vehicle may expect in the next moments, as poses."""
        if self._is_resting("outlook", traffic.now):
            return ()
        try:
            poses = expected_limits(traffic, vehicle, reach, is_close=self._is_close)
            self._failures.pop("outlook", None)
        except Exception as error:
            self._fail("outlook", error, traffic.now)
            return ()
        return poses

    def troubles(self) -> list[str]:
        return [text for _, text in self._failures.values()]

    def _is_resting(self, kind: str, now: float) -> bool:
        return kind in self._failures and now - self._failures[kind][0] < _REST

    def _fail(self, kind: str, error: Exception, now: float) -> None:
        text = f"the advice on {kind} has failed, and traffic goes on without it: {error!r}"
        if kind not in self._failures:
            self._send(Event(now, "", "advice", text))
        self._failures[kind] = now, text
