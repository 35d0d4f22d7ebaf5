# The stretch of its path on which a vehicle may be.
string vehicle
Body body
float64[] poses  # x, y and yaw, one after another
