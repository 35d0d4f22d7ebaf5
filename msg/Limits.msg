# What a vehicle can do, in m/s² unless it says otherwise.
float64 acceleration
float64 braking            # in normal driving
float64 emergency_braking
float64 cornering          # the most that it lets itself do sideways
float64 top_speed          # m/s
