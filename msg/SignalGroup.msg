# What a group of the road's traffic lights shows.
string name
string aspect       # red, amber, green, or give_way: a green on which a vehicle gives way to those with the full one
string next_aspect  # empty if no change is known of
float64 changes_in  # s from the stamp of the status; infinite if no change is known of
bool waves_through  # what it shows is for humans only: connected vehicles go by their authority
