# Something on the road, in the map frame. It has no name.
PlanarPose pose  # of its centre
float64 speed    # m/s along its heading
Body body
bool is_vehicle
string turn      # left, right, or straight if its turn signals are off; anything else means that they cannot be read
bool is_person   # on foot
