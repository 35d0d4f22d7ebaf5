"""Runs the traffic lights for the human drivers that the roadside sees."""
