# An operator vouches that a silent vehicle is off the road, so that its space can be used again.
string vehicle
bool repeated  # The sender keeps repeating it, so one that comes too early or finds nothing to free is not refused.
