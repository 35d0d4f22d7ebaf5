"""The intersection manager."""
