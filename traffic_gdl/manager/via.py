"""What is left of a vehicle's `via` when it is booked. From then on its route says so."""

from itertools import pairwise

from traffic_gdl.manager.traffic import Traffic
from traffic_gdl.protocol.messages import Announcement, Report
from traffic_gdl.road.graph import hops, shortest_route, still_to_pass


def next_stop(traffic: Traffic, announcement: Announcement, report: Report) -> str:
    """The waypoint that the vehicle is making for, or its destination if that is not known."""
    old = traffic.order.reservations.get(announcement.vehicle)
    if old and old.announcement.via == announcement.via:
        via = old.route.via_after(old.legs_done)
    else:
        via = () if report.origin else announcement.via
    return via[0] if via else announcement.destination


def via_from(traffic: Traffic, announcement: Announcement, report: Report, start: str) -> tuple[str, ...]:
    """What it has yet to pass after `start`. One that has strayed leaves out what it can no longer get to."""
    if not announcement.via:
        return ()
    old, via, arcs = traffic.order.reservations.get(announcement.vehicle), announcement.via, traffic.setup.road.arcs
    if old and old.announcement.via == via:
        # It may have rolled on from where it last reported along its course.
        held = [leg.arc[1] for leg in old.route.legs[old.legs_done : old.route.legs_begun(old.granted) + 1]]
        via = old.route.via_after(old.legs_done + (held.index(start) if start in held else 0))
    elif report.origin:
        # It has driven under a manager whose journal is lost, and is taken to be in the first stage that fits.
        stages = enumerate(pairwise((*via, announcement.destination)), 1)
        via = via[next((passed for passed, ends in stages if start in (shortest_route(*ends, arcs) or ())), 0) :]
    reachable = hops(start, arcs)
    return still_to_pass(tuple(name for name in via if name in reachable), [start])
