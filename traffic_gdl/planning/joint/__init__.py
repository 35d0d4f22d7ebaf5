"""Plans for several vehicles at once."""
