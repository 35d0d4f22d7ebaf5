"""The agent that brakes, slows or hands over."""
