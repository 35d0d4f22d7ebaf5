# A car turns left out of a side road, between a car and a bus on the main road.
version: 1
road: t_junction
rules: [standard, give_way]
vehicles:
  - {id: v1, start: west_in, destination: east_out}
  - {id: bus, start: east_in, destination: west_out, kind: bus, length: 12.0, width: 2.5}
  - {id: v2, start: south_in, destination: west_out}
  - {id: v3, start: east_in, destination: south_out, depart: 5.0}
