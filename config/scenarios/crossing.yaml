# One car from each arm of a four-way crossing, all at once, amid half a minute of random traffic.
version: 1
road: crossing
vehicles:
  - {id: v1, start: north_in, destination: south_out}
  - {id: v2, start: east_in, destination: south_out}
  - {id: v3, start: south_in, destination: west_out}
  - {id: v4, start: west_in, destination: east_out}
traffic: {per_hour: 900, duration: 30}
