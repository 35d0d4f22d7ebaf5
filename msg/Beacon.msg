# With no roadside: all that a vehicle has to say, ten times a second, to whoever hosts its group.
string vehicle
uint64 session        # higher at each start of its plan node
uint64 serial         # rises within a session
Group group           # the one that it follows; term 0 is none
bool hears_host
Announcement announcement
Report report
Proposal[] proposals  # its answer to an offer, until there is a verdict
Sighting[] objects    # what its lidar shows besides the group's vehicles
