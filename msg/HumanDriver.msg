# The person at the wheel. Publish it several times a second: silence, or an old stamp, counts as not ready.
string vehicle
builtin_interfaces/Time stamp
bool ready       # able to drive
bool in_control  # has taken the wheel; it counts only together with `ready`
