# All that a vehicle needs to plan. The manager repeats it until it gets a Proposal.
string vehicle
uint64 serial          # rises with each offer
string rules           # GDL
string road            # GDL facts
string[] waypoints     # their names as the road spells them, since GDL has no letter case
int64 tick             # the present one
string state           # the GDL fluents that hold in it
Player[] players
Plan[] plans           # those accepted; a vehicle with none counts as staying where it is
int64 period           # of the authority's schedule, or 0
RtaAction[] repeating  # by tick within the period
RtaAction[] once       # by tick of the game
string rulebook        # if set, the RulebookText with this digest has rules, road and waypoints, and here they are empty
