# A vehicle that gives its own pose.
string vehicle
string waypoint  # the one that it occupies
PlanarPose pose
Body body
