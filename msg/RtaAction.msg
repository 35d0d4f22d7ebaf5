# One action of the traffic authority.
int64 tick      # in an RtaProposal, -1 asks for the next tick that is free
string[] words  # such as [addarc, b10, b9]
