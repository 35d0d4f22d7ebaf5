"""SUMO: its demand files, and its simulation as a world."""
