"""Sets scenarios side by side, over the same seeds."""
