"""What the user describes. It imports no simulator."""
