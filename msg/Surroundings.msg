# What one vehicle sees at one instant, ten times a second or more.
string vehicle
builtin_interfaces/Time stamp
PlanarPose pose       # of its own centre at that instant, in the map frame
float64 speed         # its own, in m/s
float64 sight         # m; nothing whose centre is this near to its own is missing from the list
SeenObject[] objects
