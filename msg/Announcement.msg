# A vehicle asks to be managed. It repeats this for as long as it is on the road.
string vehicle
string destination  # a waypoint
Body body
Limits limits
string kind         # such as car or bus; rules may read it
bool emergency      # a claim, which holds only for an authorised vehicle
bool reverses       # it may be asked to back up; no other vehicle is ever commanded a negative speed
string[] via        # waypoints that its whole trip passes, in this order; it stays the same as they are passed
string ros_namespace  # that of its topics, such as /fleet/v1; empty if that is its name within the manager's
string rulebook       # the digest of the RulebookText that it has, which offers to it then leave out

# A vehicle that keeps its own controller gives these in place of a destination, and only while it stands.
float64 tolerance  # m that it may be from its path; 0 for any other vehicle
float64[] path     # x and y in the map frame, one point after another; a single point if it means to stay
PlanarPose start   # where it stands
bool spins         # it asks for room to turn all the way round there
uint64 trip        # changes whenever any of this does
