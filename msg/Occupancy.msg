# What is on the road. A waypoint that nothing here names is free.
builtin_interfaces/Time stamp
Occupant[] vehicles
Sighting[] objects
