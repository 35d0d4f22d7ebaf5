"""Checks odometry's twist against its poses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic_gdl.road.body import Floats

_WINDOW = 1.0  # s over which the two are compared
_AMISS = 0.3  # of the motion in a window
_NOISES = 6.0  # times the noise of a pose, which is no motion
_LEAST = 0.02  # m or rad
_OFTEN = 0.2  # of the windows in which it moves
_REACH = 0.1, 0.5  # s to either side over which a rate is taken, for exact and for noisy poses

Numbers = NDArray[np.complex128]


class Motion(NamedTuple):
    """Arrays with an entry for each message, in the order of their stamps."""

    stamps: Floats
    places: Numbers
    yaws: Floats

    def speeds(self) -> Floats:
        ahead = self._rate(self.places) * np.exp(-1j * self.yaws)
        return np.asarray(np.copysign(np.abs(ahead), ahead.real))

    def yaw_rates(self) -> Floats:
        return self._rate(self._turned).real

    def fits_velocities(self, velocities: Numbers) -> bool:
        """`velocities` are ahead and to the left."""
        return self._fits(self.places, velocities * np.exp(1j * self.yaws))

    def fits_yaw_rates(self, rates: Floats) -> bool:
        return self._fits(self._turned, rates.astype(complex))

    @property
    def _turned(self) -> Numbers:
        return np.unwrap(self.yaws).astype(complex)

    def _fits(self, values: Numbers, rates: Numbers) -> bool:
        known = np.nan_to_num(rates, nan=0.0, posinf=0.0, neginf=0.0)
        told = np.append(0, np.cumsum((known[1:] + known[:-1]) / 2 * np.diff(self.stamps)))
        later = np.minimum(np.searchsorted(self.stamps, self.stamps + _WINDOW), len(values) - 1)
        seen, said = values[later] - values, told[later] - told
        most, least = np.maximum(np.abs(seen), np.abs(said)), _NOISES * _noise(values) + _LEAST
        is_amiss = np.abs(seen - said) > _AMISS * most + least
        return bool(is_amiss.sum() <= _OFTEN * (most > least).sum() and np.isfinite(rates).mean() > 1 - _OFTEN)

    def _rate(self, values: Numbers) -> Numbers:
        stamps, reach = self.stamps, np.clip(20 * _noise(values), *_REACH)
        early, late = np.maximum(stamps - reach, stamps[0]), np.minimum(stamps + reach, stamps[-1])
        return np.asarray((np.interp(late, stamps, values) - np.interp(early, stamps, values)) / (late - early))


def _noise(values: Numbers) -> float:
    """Third differences leave little of any real motion, and 4.5 times the noise."""
    return float(np.median(np.abs(np.diff(values, 3)))) / 4.5 if len(values) > 3 else 0.0
