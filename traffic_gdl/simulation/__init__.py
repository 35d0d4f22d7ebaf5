"""The simulated worlds, their faults, and the whole system in one process."""
