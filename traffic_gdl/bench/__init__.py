"""The figures in the docs, each beside its baseline: `traffic-gdl bench`, and the programs in standalone/."""
