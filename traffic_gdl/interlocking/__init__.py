"""Who holds which space: both ends of the protocol of movement authority. Nothing else may grant any.

It knows nothing of plans, geometry or seconds. A path is a row of numbered cells, and whoever uses the interlocking
says which cells conflict. `checker/` explores this very code, and docs/safety.md has the argument.
"""
