"""The agent that brakes, slows or hands over, and the model checker that explores it."""
