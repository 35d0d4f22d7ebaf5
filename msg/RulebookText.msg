# The part that all offers share. The manager publishes it latched, and again when it changes.
string digest       # changes whenever the rest does
string rules        # GDL
string road         # GDL facts
string[] waypoints  # their names as the road spells them, since GDL has no letter case
