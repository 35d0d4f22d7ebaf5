"""How a vehicle decides whether it may go: the right-of-way program, its interpreter, and what it calls."""
