# A vehicle's moves. It stays where it is in every tick that has none.
string vehicle
Move[] moves
int64 exit  # the tick in which it exits, or -1 if the plan ends with it standing
