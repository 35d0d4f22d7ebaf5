"""Benchmarks that are programs of their own, outside `traffic-gdl bench`. Each says how to run it."""
