# The manager's answer to an RtaProposal.
uint64 serial
bool accepted
RtaAction[] actions  # with their ticks filled in
string reason
string rule          # the file and line of the rule that is broken, if any
string other         # the vehicle whose plan stands against it, if any
