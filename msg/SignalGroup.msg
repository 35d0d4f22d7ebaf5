# What a group of the road's traffic lights shows.
string name
string aspect       # red, amber, green, or give_way: a green on which a vehicle gives way to those with the full one
string next_aspect  # empty if it never changes
float64 changes_in  # s from the stamp of the status; infinite if it never changes
