# Vehicles that share one manager, which one of them hosts.
uint32 term      # higher than that of any group that its founder had heard of
float64 founded  # s by the founder's clock; of two groups in one term, the older wins
string founder
uint32 shift     # how often its books have been handed on
