"""Advice on pace and order. It may be wrong at no risk: that only costs time."""
