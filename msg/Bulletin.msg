# With no roadside: all that a group's host has to say.
string vehicle       # the host
Group group
uint64 serial
Authority[] authorities
Offer[] offers
Verdict[] verdicts
Hold[] holds
string heir          # set once the host has arrived and grants no more: the vehicle that is to take over
uint64 heir_session
string books         # for the heir: the journal's records, as JSON, deflated, in base64
