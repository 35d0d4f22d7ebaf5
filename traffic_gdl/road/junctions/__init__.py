"""A road's junctions."""
