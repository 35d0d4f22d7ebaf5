"""The two sides of the protocol, movement authority, and the journal."""
