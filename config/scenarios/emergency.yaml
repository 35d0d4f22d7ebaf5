# v2 is a police car, so the authority plans for all four cars and may open new arcs.
version: 1
road: irregular
closed: [[b10, b9], [b14, b15]]
authorised: [v2]
vehicles:
  - {id: v1, start: b5, destination: b1}
  - {id: v2, start: b4, destination: b18, emergency: true}
  - {id: v3, start: b10, destination: b1}
  - {id: v4, start: b12, destination: b7}
