# An operator vouches that a silent vehicle is off the road, so that its space can be used again.
string vehicle
