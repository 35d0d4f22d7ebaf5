# The centre of a body, in the map frame.
float64 x    # m, east
float64 y    # m, north
float64 yaw  # rad, anticlockwise from east
