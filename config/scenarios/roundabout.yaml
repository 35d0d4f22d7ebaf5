# One car from each arm of a roundabout, all at once. Each takes the third exit, so all four share the ring.
version: 1
road: roundabout
rules: [standard, give_way]
vehicles:
  - {id: v1, start: north_in, destination: east_out}
  - {id: v2, start: east_in, destination: south_out}
  - {id: v3, start: south_in, destination: west_out}
  - {id: v4, start: west_in, destination: north_out}
