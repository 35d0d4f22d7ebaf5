"""Who waits for whom, and what the manager does about vehicles that wait for each other."""
