# All that a decision node has handled since its last trace, in order, so that `replay` can do exactly the same.
string vehicle
builtin_interfaces/Time stamp
uint64 session        # differs at each start of the agent
uint64 serial         # 1, 2, 3 and so on within a session
string setup          # JSON: its parameters and its plan file; in the first trace, and again now and then
Handled[] steps
Decision[] decisions  # what the last step decided, if anything; the steps before it decided nothing
