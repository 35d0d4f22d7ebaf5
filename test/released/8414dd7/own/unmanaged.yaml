version: 1
road: crossing
control: right_before_left
law: own_law.kif
sight: 60
vehicles:
  - {id: v1, start: north_in, destination: south_out}
  - {id: v2, start: west_in, destination: east_out, turn_signals: false}
