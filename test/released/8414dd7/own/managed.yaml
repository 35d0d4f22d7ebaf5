version: 1
road: irregular
rules: [own.kif]
agent: own.plans
tick: 1.5
authorised: [v2]
rta:
  actions:
    40: addarc b5 b9
link: {loss: 0.1, duplicate: 0.05, delay: 0.05, jitter: 0.02}
time_limit: 90
vehicles:
  - {id: v1, start: b3, destination: b1, length: 4.0, width: 1.7, acceleration: 2.0, braking: 4.0, emergency_braking: 7.0}
  - {id: v2, start: b22, destination: b7, kind: ambulance, emergency: true, top_speed: 6.0}
  - {id: v3, start: b4, destination: b7, depart: 1.0, speed: 2.0}
events:
  - {at: 1, close: b17, for: 30}
  - {at: 2, harsh: v3, for: 1}
