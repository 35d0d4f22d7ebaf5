"""The curves and polynomials from which OpenDRIVE builds a road."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from traffic_gdl.maps.lanes import distances_along
from traffic_gdl.road.body import Floats

_STEP = 0.25  # m between samples, at most
_FEWEST, _MOST = 16, 100_000  # samples


def number(element: Element, key: str, default: float | None = None) -> float:
    """An attribute as a finite number. Raises ValueError, with a text for the user, if it is none."""
    text = element.get(key)
    if text is None and default is not None:
        return default
    try:
        if math.isfinite(value := float(text or "")):
            return value
    except ValueError:
        pass
    raise ValueError(f"<{element.tag}> has no '{key}'" if text is None else f"<{element.tag}> has {key}='{text[:40]}'")


def samples(start: float, end: float) -> Floats:
    return np.linspace(start, end, min(max(math.ceil((end - start) / _STEP), _FEWEST), _MOST) + 1)


def in_force(records: Iterable[Element], key: str, s: float) -> Element | None:
    """The last record to begin, by its attribute `key`, at `s` or before."""
    begun = [record for record in records if number(record, key, 0.0) <= s]
    return max(reversed(begun), key=lambda record: number(record, key, 0.0), default=None)


def cubics(records: Iterable[Element], key: str, s: Floats) -> Floats:
    """The value of a row of cubics, each of which holds from its attribute `key`. Before the first it is 0."""
    values = np.zeros(len(s))
    for record in sorted(records, key=lambda each: number(each, key, 0.0)):
        # One that begins at the very end of the range belongs to what comes next.
        if (start := number(record, key, 0.0)) < s[-1] - 1e-6 or start <= s[0]:
            after = s >= start - 1e-6
            values[after] = _cubic(record, "abcd")(s[after] - start)
    return values


def reference_line(road: Element) -> tuple[Floats, Floats]:
    """Distances along the road, and the x, y and heading at each."""
    geometries = sorted(road.iterfind("planView/geometry"), key=lambda each: number(each, "s"))
    distances, poses = [], []
    for geometry in (each for each in geometries if number(each, "length") > 0):
        s = samples(0.0, number(geometry, "length"))
        places, headings = _curve(geometry, s)
        heading = number(geometry, "hdg")
        places = complex(number(geometry, "x"), number(geometry, "y")) + places * np.exp(1j * heading)
        distances.append(number(geometry, "s") + s)
        poses.append(np.column_stack([places.real, places.imag, heading + headings]))
    if not poses:
        raise ValueError("it has no geometry")
    line = np.vstack(poses)
    line[:, 2] = np.unwrap(line[:, 2])
    return np.maximum.accumulate(np.concatenate(distances)), line


def _curve(geometry: Element, s: Floats) -> tuple[NDArray[np.complex128], Floats]:
    """The places, as complex numbers, and the headings along one geometry, in the frame of its start."""
    for shape in geometry:
        match shape.tag:
            case "line":
                return _clothoid(s, 0.0, 0.0)
            case "arc":
                return _clothoid(s, number(shape, "curvature"), number(shape, "curvature"))
            case "spiral":
                return _clothoid(s, number(shape, "curvStart"), number(shape, "curvEnd"))
            case "poly3":
                return _by_length(Polynomial([0, 1]), _cubic(shape, "abcd"), s, s, fit=False)
            case "paramPoly3":
                u, v = (_cubic(shape, [each + axis for each in "abcd"]) for axis in "UV")
                return _by_length(u, v, s if shape.get("pRange") == "arcLength" else s / s[-1], s, fit=True)
    raise ValueError("a <geometry> is no line, arc, spiral, poly3 or paramPoly3")


def _clothoid(s: Floats, first: float, last: float) -> tuple[NDArray[np.complex128], Floats]:
    heading = Polynomial([0, first, (last - first) / s[-1] / 2])
    ahead, midway = np.exp(1j * heading(s)), np.exp(1j * heading((s[1:] + s[:-1]) / 2))
    steps = np.diff(s) * (ahead[:-1] + 4 * midway + ahead[1:]) / 6  # Simpson's rule
    return np.append(0, np.cumsum(steps)), heading(s)


def _by_length(
    u: Polynomial, v: Polynomial, p: Floats, s: Floats, *, fit: bool
) -> tuple[NDArray[np.complex128], Floats]:
    """Samples a parametric curve at the distances `s` along it. With `fit`, the curve ends where `p` does."""
    along = distances_along(np.column_stack([u(p), v(p)]))
    at = np.interp(s * (along[-1] / s[-1] if fit else 1), along, p)
    return u(at) + 1j * v(at), np.arctan2(v.deriv()(at), u.deriv()(at))


def _cubic(element: Element, keys: Iterable[str]) -> Polynomial:
    return Polynomial([number(element, key, 0.0) for key in keys])
