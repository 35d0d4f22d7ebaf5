"""Scenarios, the built-in world, and the whole system in one process."""
