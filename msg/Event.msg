# Something that a person may want to know of. Each becomes a line of events.jsonl.
builtin_interfaces/Time stamp
string vehicle  # or rta, or empty
string event
string reason
