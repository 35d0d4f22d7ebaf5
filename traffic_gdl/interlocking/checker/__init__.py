"""Model-checks the interlocking: its own code, at both ends, on small junctions and under every mix of some faults."""
