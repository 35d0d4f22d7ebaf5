"""Proves or refutes properties of the rules on a road."""
