"""What a rule file asks of vehicles on the road: its duties, and the constraints that bodies do not keep by themselves.

This only reads and evaluates rules. `manager/law/` enforces them, and `audit/` measures what was driven.
"""
