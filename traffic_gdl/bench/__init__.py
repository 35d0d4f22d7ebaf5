"""`traffic-gdl bench`: the figures in the docs, each beside its baseline."""
