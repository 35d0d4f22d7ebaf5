# Closes a waypoint to all traffic, or opens it again. The latest stamp wins.
builtin_interfaces/Time stamp
string waypoint
bool closed
