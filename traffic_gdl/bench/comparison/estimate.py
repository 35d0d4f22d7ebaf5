"""A mean over seeds, with its confidence interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None
    """Half the width of the interval. One value gives none."""

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate | None":
        if len(values) < 2:
            return cls(round(values[0], 4), None) if values else None
        margin = _critical_t(len(values) - 1) * stdev(values) / math.sqrt(len(values))
        return cls(round(fmean(values), 4), round(margin, 4))


def _critical_t(freedom: int) -> float:
    """Student's t is √freedom times the tangent of an angle whose density is that of cos^(freedom - 1)."""
    edges = np.linspace(0.0, math.pi / 2, 20_001)
    density = np.cos((edges[1:] + edges[:-1]) / 2) ** (freedom - 1)
    within = np.append(0.0, np.cumsum(density)) / density.sum()
    return math.sqrt(freedom) * math.tan(float(np.interp(CONFIDENCE, within, edges)))
