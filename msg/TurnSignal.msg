# What a vehicle's turn signals are to show for its next junction. It is repeated ten times a second.
string vehicle
builtin_interfaces/Time stamp
string turn  # left, right, or straight for off
