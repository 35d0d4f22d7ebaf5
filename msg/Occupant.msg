# A vehicle that gives its own pose.
string vehicle
string waypoint  # the one that it occupies
PlanarPose pose
Body body
bool blind       # for about a second no scan of it has been of use, so what is near it may go unseen
