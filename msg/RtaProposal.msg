# Actions for the traffic authority's schedule. They are refereed together, like a vehicle's plan.
uint64 serial  # any number not used lately; sending the same again only repeats the verdict
RtaAction[] actions
