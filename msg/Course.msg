# The path that a vehicle has to keep to. Once the vehicle has it, an Authority leaves the lists empty.
string vehicle
uint64 serial           # changes whenever the path does
uint64 origin           # courses with the same origin measure distances from the same point
float64[] poses         # x, y and yaw of the body's centre, one after another
float64 step            # m between poses
float64[] speed_limits  # m/s, one for each pose
float64 finish          # m along the path to the destination, or -1 if it ends short of that
string[] waypoints      # those that the path passes, from the one at or before its start
bool reverse            # the vehicle backs along it; distances still count up, and a yaw is still the body's
float64 allowance       # m by which the body of a vehicle with its own controller is grown; 0 for any other
float64[] swing         # for such a vehicle, rad that its heading may be to either side, one for each pose
uint64 trip             # for such a vehicle, that of the announcement which the course is for
