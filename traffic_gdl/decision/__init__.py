"""The agent that brakes, slows or hands over. checking/ has the model checker that explores it."""
