"""Reduces a case that fails to a small one that fails in the same way."""

from dataclasses import replace

from campaign.playing import CRASH

_VEHICLE_FAULTS = ("stall", "blind", "harsh", "driver_ready", "restart")
_EXTRAS = (("link",), ("noise",), ("rta", "closed"))
_PECULIARITIES = (
    ("length", "width"),
    ("acceleration", "braking", "emergency_braking", "top_speed"),
    ("connected",),
    ("emergency",),
    ("speed",),
    ("depart",),
)


def is_alike(outcome, other):
    """Whether both are of one kind and, if they are crashes, of one exception in one function."""
    if outcome.kind == other.kind == CRASH:
        return outcome.detail.splitlines()[0] == other.detail.splitlines()[0]
    return outcome.kind == other.kind


def shrink(case, fails):
    """Yields ever smaller cases of which `fails` is true. From the last, no one thing can be taken away."""
    has_shrunk, tried = True, []
    while has_shrunk:
        has_shrunk = False
        for simplify in (_without_trouble, _with_fewer_vehicles, _with_fewer_faults, _with_plainer_vehicles):
            while True:
                for smaller in simplify(case):
                    if smaller != case and smaller not in tried:
                        tried.append(smaller)
                        if fails(smaller):
                            break
                else:
                    break
                case, has_shrunk = smaller, True
                yield case


def _without(mapping, keys):
    return {key: value for key, value in mapping.items() if key not in keys}


def _without_trouble(case):
    yield replace(case, mischief=[], keys=_without(case.keys, ("link", "noise", "rta", "closed", "events")))
    yield replace(case, mischief=[])
    for keys in _EXTRAS:
        yield replace(case, keys=_without(case.keys, keys))


def _with_fewer_vehicles(case):
    """Without a half, a quarter and so on, the latest first."""
    vehicles = sorted(case.keys["vehicles"], key=lambda each: -each.get("depart", 0))
    size = len(vehicles) // 2
    while size:
        for first in range(0, len(vehicles), size):
            yield _without_vehicles(case, {each["id"] for each in vehicles[first : first + size]})
        size //= 2


def _without_vehicles(case, names):
    keys = dict(case.keys, vehicles=[each for each in case.keys["vehicles"] if each["id"] not in names])
    if "events" in keys:
        keys["events"] = [each for each in keys["events"] if not any(each.get(k) in names for k in _VEHICLE_FAULTS)]
    if names.issuperset(keys.get("authorised", ())):
        keys.pop("authorised", None)
    return replace(case, keys=keys)


def _with_fewer_faults(case):
    events, link = case.keys.get("events", []), case.keys.get("link", {})
    for index in range(len(case.mischief)):
        yield replace(case, mischief=case.mischief[:index] + case.mischief[index + 1 :])
    for index in range(len(events)):
        yield case.having(events=events[:index] + events[index + 1 :])
    for key in link:
        yield case.having(link=_without(link, (key,)))


def _with_plainer_vehicles(case):
    vehicles = case.keys["vehicles"]
    for keys in _PECULIARITIES:
        yield case.having(vehicles=[_without(each, keys) for each in vehicles])
    for keys in _PECULIARITIES:
        for chosen in vehicles:
            yield case.having(vehicles=[_without(each, keys) if each is chosen else each for each in vehicles])
