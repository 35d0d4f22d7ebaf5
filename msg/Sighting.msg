# An object on the road that only sensors see.
float64[] outline  # x and y of each corner of its convex hull, in the map frame
float64 vx         # m/s; both are 0 for an object that stands
float64 vy
string waypoint    # the one that it occupies
float64 age        # s since the scan or the object list that last showed it
string kind        # vehicle or person, if a sensor at the roadside has seen it whole; else empty
float64 yaw        # rad; which way it faces, if it has a kind
