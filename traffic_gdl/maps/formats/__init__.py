"""The reader of each map format. Each gives a `Network` of lanes."""
