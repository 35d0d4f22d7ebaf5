"""Runs the product's actors again on what a bag recorded, and compares their decisions with the recorded ones."""
