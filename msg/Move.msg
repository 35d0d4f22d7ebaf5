# In this tick, go to this waypoint.
int64 tick
string waypoint
