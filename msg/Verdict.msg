# The manager's answer to a proposal, or to a path. It allows no movement on the road: only an Authority does.
string vehicle
uint64 offer  # as in the proposal, or the announcement's trip
bool accepted
Plan plan     # as refereed: put off, if ticks had passed
string reason
string rule   # the file and line of the rule that is broken, if any
string other  # the other vehicle, if any
float64 free  # m along the announced path that are off the road, and need no authority
