# The road and weather around a vehicle. It holds until the next one.
string vehicle
builtin_interfaces/Time stamp
bool harsh     # ice, fog and the like
bool motorway  # for plan files that drive themselves only there
