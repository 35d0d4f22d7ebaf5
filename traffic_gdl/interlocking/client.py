"""The vehicle's end of the protocol."""

from typing import NamedTuple

from traffic_gdl.interlocking.messages import MovementAuthority


class AuthorityClient(NamedTuple):
    """The authority that one start of a vehicle's driver has. The driver always stays able to stop by `limit`."""

    session: int
    """Higher at each start of the driver, which begins with no course and no authority."""
    heard: int = 0
    course: int = 0
    origin: int = 0
    limit: float = 0
    released: bool = False

    def accepts(self, authority: MovementAuthority) -> bool:
        """Whether the authority is meant for this driver, and is not outdated."""
        is_for_this_session = authority.session == self.session
        is_new = authority.serial > self.heard
        # A check on board may turn the newest authority into a recall, with no help from the radio.
        is_repeated_as_recall = authority.recall and authority.serial == self.heard
        return is_for_this_session and (is_new or is_repeated_as_recall)

    def takes_path_of(self, authority: MovementAuthority) -> bool:
        """Whether the authority brings a path that the vehicle does not have yet."""
        return authority.path is not None and authority.course != self.course and not authority.released

    def obeying(self, authority: MovementAuthority, earliest_stop: float, *, left: bool) -> "AuthorityClient":
        """The client once it obeys an authority that it accepts.

        `earliest_stop` is the nearest point at which the vehicle can stop, on the authority's path if it takes that.
        It is infinite if that is not known. `left` is whether the vehicle has reached its destination.
        """
        course, origin, limit = self.course, self.origin, self.limit
        if authority.released:
            # A vehicle that has not left was released by an operator, who has given its space away.
            return self._replace(heard=authority.serial, limit=limit if left else 0, released=True)
        if self.takes_path_of(authority):
            if authority.origin != origin:
                # The old limit was measured from somewhere else. The vehicle is within the hold that comes with this.
                limit = authority.limit
            course, origin = authority.course, authority.origin
        if authority.recall:
            limit = min(limit, earliest_stop)
        elif authority.course == course:
            limit = authority.limit
        return AuthorityClient(self.session, authority.serial, course, origin, limit, self.released)
