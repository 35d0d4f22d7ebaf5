"""The rule file on a road: its facts, and what is worked out from it once for all plans."""
