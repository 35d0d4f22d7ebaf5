"""Negotiation with no roadside: the vehicles form a group, and one of them at a time hosts its manager."""
