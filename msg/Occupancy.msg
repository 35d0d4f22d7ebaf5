# What is on the road. A waypoint that nothing here names is free.
builtin_interfaces/Time stamp
Occupant[] vehicles
Sighting[] objects
bool lists_all  # vehicles are listed wherever they are, so one that drops out of the list is no longer heard
string[] sensors  # those at the roadside whose object lists have come in the last second
