# The manager's answer to a proposal. It allows no movement: only an Authority does.
string vehicle
uint64 offer  # as in the proposal
bool accepted
Plan plan     # as refereed: put off, if ticks had passed
string reason
string rule   # the file and line of the rule that is broken, if any
string other  # the other vehicle, if any
