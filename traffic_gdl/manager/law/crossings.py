"""`must_let_cross`: a vehicle waits before a crossing for the people whom it would hold up, and never on it."""

import math
from collections.abc import Iterator, Sequence

from traffic_gdl.law.duties import Duty
from traffic_gdl.manager.keep_out import may_be_vehicle
from traffic_gdl.manager.law.restraint import Restraint, because_of, can_stop_by, line_before
from traffic_gdl.manager.law.timing import Timing
from traffic_gdl.manager.precedence.boxes import Box
from traffic_gdl.manager.precedence.reservation import SHORT, Reservation
from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.perception.identities import KnownObject
from traffic_gdl.road.crossings import Crossing
from traffic_gdl.road.design import design_scale
from traffic_gdl.road.graph import Road
from traffic_gdl.road.passing_over import Over, passes_over

# Lengths and speeds are those on a road for cars of the usual size, and are scaled to others.
_KERB = 4.0  # m beyond each end of a crossing, within which a person may be about to use it
_BESIDE = 1.5  # m that a person may walk beside it
_BERTH = 2.0  # m before a vehicle's side, from which a person would have to wait for it
_PASSED = 0.6  # m beyond its side, from which a person who walks away is out of its way
_SHORT_OF = 1.0  # m before a crossing at which a vehicle waits
_WALKING = 1.4  # m/s that one who stands or dawdles is taken to walk at
_LOITERING = 20.0  # s after which a person who stands at the kerb is not taken to want to cross


def restraints(traffic: Traffic, timing: Timing, vehicle: str, duties: Sequence[Duty]) -> Iterator[Restraint]:
    """A vehicle that can no longer stop is let through."""
    road, reservation = traffic.setup.road, traffic.order.reservations[vehicle]
    scale = design_scale(road)
    for over, duty in _passes(road, reservation, duties):
        if not can_stop_by(traffic, vehicle, over.first - 2):
            continue
        crossing, times = road.crossings[over.crossing], timing.free(vehicle).passes
        spans = (_in_the_way(crossing, over, person, scale) for person in _people(traffic))
        ends = [end for begins, end in filter(None, spans) if traffic.now + begins < times[over.last]]
        if ends:
            before = line_before(traffic, vehicle, _before(reservation, over, scale))
            yield Restraint(max(before, reservation.progress), because_of(duty.rule), traffic.now + max(ends))


def boxes(road: Road, reservation: Reservation, duties: Sequence[Duty]) -> list[Box]:
    """With no plan a vehicle would roll up to its last waypoint. That may be on a crossing, which is then no way on."""
    scale, way = design_scale(road), reservation.way
    furthest = way.path.last if way.exits else way.path.last + 1
    return [
        Box(_before(reservation, over, scale), min(over.last + 1 + SHORT, furthest), over.crossing)
        for over, _ in _passes(road, reservation, duties)
    ]


def _passes(road: Road, reservation: Reservation, duties: Sequence[Duty]) -> Iterator[tuple[Over, Duty]]:
    owed = {duty.place[0]: duty for duty in duties}
    for over in passes_over(reservation.way.path, road, reservation.body) if owed else ():
        if over.crossing in owed and reservation.progress < over.first:
            yield over, owed[over.crossing]


def _before(reservation: Reservation, over: Over, scale: float) -> int:
    return max(over.first - 1 - math.ceil(scale * _SHORT_OF / reservation.way.path.step), 0)


def _people(traffic: Traffic) -> Iterator[KnownObject]:
    """What a sensor calls a person. With no word on its class, so is whatever is too small for a vehicle."""
    for zone in traffic.keep_out.zones:
        known = zone.known
        if known and zone.shape is known.hull:
            is_small = not known.sighting.kind and not may_be_vehicle(traffic.setup.road, known, by_size=True)
            if known.is_person or is_small:
                yield known


def _in_the_way(crossing: Crossing, over: Over, person: KnownObject, scale: float) -> tuple[float, float] | None:
    """The seconds from now between which a person may need the vehicle's lane, if that one is to cross it at all."""
    centre, age = person.hull.centroid, person.sighting.age
    place = crossing.local(centre.x + age * person.sighting.vx, centre.y + age * person.sighting.vy)
    across, speed = place.real, (complex(person.sighting.vx, person.sighting.vy) / crossing.direction).real
    beyond_the_kerb = abs(across - crossing.length / 2) - crossing.length / 2
    if abs(place.imag) > crossing.width / 2 + scale * _BESIDE or beyond_the_kerb > scale * _KERB:
        return None
    middle, half = (over.near + over.far) / 2, (over.far - over.near) / 2
    gap = abs(across - middle) - half
    if abs(speed) < person.speed / 2 or not speed:  # It stands, or walks along the road.
        if gap > scale * _PASSED and person.stood > _LOITERING:
            return None
        speed = math.copysign(scale * _WALKING, middle - across)
    if speed * (middle - across) < 0:
        return (0.0, (scale * _PASSED - gap) / abs(speed)) if gap < scale * _PASSED else None
    return (gap - scale * _BERTH) / max(abs(speed), scale * _WALKING), (gap + 2 * half + scale * _PASSED) / abs(speed)
