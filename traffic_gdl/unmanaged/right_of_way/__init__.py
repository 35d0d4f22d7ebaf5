"""Junctions with no manager and no radio: the STAR calculus, and the right-of-way program."""
