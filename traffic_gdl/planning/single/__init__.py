"""One vehicle's best plan."""
