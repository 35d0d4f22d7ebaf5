"""The model checker, which explores the agent and checks its properties."""
