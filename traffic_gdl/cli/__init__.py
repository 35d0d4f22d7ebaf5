"""The traffic-gdl command."""
