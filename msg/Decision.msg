# The agent's word, after each scan. The driver stops if it goes stale.
string vehicle
builtin_interfaces/Time stamp
uint64 origin     # of the course that `clear` is measured along
float64 clear     # m; the vehicle may drive up to here, as far as the lidar shows
bool brake        # as hard as the vehicle can
bool stop         # a minimum-risk stop: in lane, at 4 m/s^2 at most
bool slow
bool alarm
bool handover     # the human is asked to take over
bool urgent       # that request has escalated
bool manual       # the human has taken over, and the driver node sends no commands
string[] beliefs  # behind this decision
string plan       # the file and line of each plan behind it, in the order in which they were taken
uint64 serial     # 1, 2, 3 and so on from each start of the agent
