# One step of a node: a message that it took, or a beat of its timer.
float64 now     # s on the node's own clock
string kind     # such as Scan; empty for the timer
string message  # JSON; an array is its NumPy type, a colon, and its bytes in base64
