"""SUMO's networks and demand files, as parts of a scenario."""
