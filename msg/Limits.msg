# What a vehicle can do, in m/s² unless it says otherwise.
float64 acceleration
float64 braking            # in normal driving
float64 emergency_braking
float64 cornering          # the most that it lets itself do sideways
float64 top_speed          # m/s
float64 jerk               # m/s^3, the most in ordinary driving; 0 is no limit
float64 hardest_braking    # nothing short of a crash slows it faster; 0 if it may stop at once
float64 rail_cornering     # in place of cornering, if that is infinite since the road guides it; 0 is no limit
