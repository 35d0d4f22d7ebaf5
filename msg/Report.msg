# A driver says where it is and what it holds, ten times a second. Distances are along its course.
string vehicle
builtin_interfaces/Time stamp
uint64 session    # higher at each start of the driver
uint64 serial     # rises within a session
PlanarPose pose
float64 speed     # m/s, negative in reverse
uint64 heard      # the serial of the newest Authority that it obeys
uint64 course     # the serial of its course, or 0
uint64 origin     # the origin of its course, or 0
float64 progress  # m
float64 limit     # m; it will stop by here. With no course it is 0, or how far on it stops if it brakes gently.
float64 wanted    # m; it would like authority up to here
bool manual       # a human is driving
bool left         # it has reached its destination; repeated until it is released
string cause      # what limits its speed most, in words for people
float64 acceleration  # m/s^2 that it is commanded, if it limits its jerk
float64 shared    # m, as in the Authority that it obeys
