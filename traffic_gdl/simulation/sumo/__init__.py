"""SUMO as the simulator."""
