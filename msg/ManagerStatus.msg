# The manager's state, ten times a second.
builtin_interfaces/Time stamp
uint64 incarnation  # higher at each start
string state        # rebuilding, active or passive
int64 tick
Signal[] signals
string[] closed     # waypoints
SignalGroup[] groups  # the road's traffic lights, if they are on
