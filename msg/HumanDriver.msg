# The person at the wheel. Publish it several times a second: silence counts as not ready.
string vehicle
builtin_interfaces/Time stamp
bool ready
bool in_control
