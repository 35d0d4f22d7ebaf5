# Four cars and no roadside. One of them hosts the manager, and hands it on when it leaves.
version: 1
control: v2v
road: irregular
vehicles:
  - {id: v1, start: b4, destination: b18}
  - {id: v2, start: b11, destination: b1}
  - {id: v3, start: b22, destination: b7}
  - {id: v4, start: b12, destination: b18}
