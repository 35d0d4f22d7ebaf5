# The state of an arc that the traffic authority switches.
string start
string end
bool open
