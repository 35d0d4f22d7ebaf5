"""Checks what was driven against the rules. It reads tracks, and knows nothing of plans or authorities."""
