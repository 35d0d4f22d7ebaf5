# The path that a vehicle has to keep to.
string vehicle
uint64 serial        # changes whenever the path does
uint64 origin        # courses with the same origin measure distances from the same point
float64[] poses      # x, y and yaw of the body's centre, one after another; empty if the vehicle has them
float64 step         # m between poses
float64 speed_limit  # m/s
float64 finish       # m along the path to the destination, or -1 if it ends short of that
