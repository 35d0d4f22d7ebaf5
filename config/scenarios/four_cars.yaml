# One car from each arm of the irregular junction, all at once. Each finds its own plan.
version: 1
road: irregular
vehicles:
  - {id: v1, start: b4, destination: b18}
  - {id: v2, start: b11, destination: b1}
  - {id: v3, start: b22, destination: b7}
  - {id: v4, start: b12, destination: b18}
