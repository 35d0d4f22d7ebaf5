# All that one sensor at the roadside sees, connected vehicles included. Their turn signals are not read.
string sensor                  # a name of its own
builtin_interfaces/Time stamp  # when it saw them
SeenObject[] objects
