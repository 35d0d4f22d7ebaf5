# A crossing with no manager and no radio. Four cars come at once, so each has another on its right. More follow.
version: 1
road: crossing
control: right_before_left
vehicles:
  - {id: v1, start: north_in, destination: south_out}
  - {id: v2, start: east_in, destination: west_out}
  - {id: v3, start: south_in, destination: north_out}
  - {id: v4, start: west_in, destination: east_out}
  - {id: v5, start: north_in, destination: east_out, depart: 12}
  - {id: v6, start: south_in, destination: north_out, depart: 12}
