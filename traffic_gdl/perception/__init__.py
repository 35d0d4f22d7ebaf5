"""Occupancy and hazards, from poses and scans."""
