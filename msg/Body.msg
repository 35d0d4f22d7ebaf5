# The rectangle that a vehicle covers.
float64 length  # m
float64 width   # m
