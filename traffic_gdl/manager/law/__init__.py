"""Keeps the rule file's duties and constraints on the road: by speed limits, places to stop, and who goes first.

All of it only narrows what the order would grant, or changes the order as advice may. So no rule can bear on safety.
"""
