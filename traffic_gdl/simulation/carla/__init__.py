"""CARLA as the simulator."""
