"""Junctions with no manager at the roadside."""
