# How far a vehicle may go. Each one is complete, and replaces those with a lower serial.
# One whose course has the serial 0 grants nothing: the driver keeps the limit that it has, unless it is recalled.
string vehicle
uint64 session    # only the driver of this session obeys it
uint64 serial
Course course
float64 progress  # m; the last that the manager knows, from which a restarted driver finds its place
float64 limit     # m along the course
bool recall       # stop as soon as normal braking allows, and report that as the limit
bool released     # the manager has forgotten the vehicle
string reason     # what keeps the limit from being further, or whom the pace is for
float64 pace      # m/s that it is advised not to exceed, so as to get its turn rolling; 0 is no advice
float64[] outlook # m; advice: the limits to expect in 0.1 s, 0.2 s and so on, if all drive in the ordinary way
float64 shared    # m at the end of the limit that a vehicle ahead has yet to leave, and is sure to in time
