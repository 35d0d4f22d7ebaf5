# A vehicle's answer to an offer. It repeats this until it gets a Verdict.
string vehicle
uint64 offer    # that offer's serial
Plan plan       # takes over where any plan that the vehicle still has ends
string failure  # if not empty, there is no plan, and this is why
