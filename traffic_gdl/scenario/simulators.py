"""The names of the worlds that a scenario can run in."""

STEPPED = ("builtin", "sumo")
"""The simulators that a run steps itself."""
FOREIGN = ("gazebo", "carla", "external")
"""The worlds that move by themselves. `external` is any other simulator, or the real world."""
SIMULATORS = (*STEPPED, *FOREIGN)
