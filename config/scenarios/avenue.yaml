# A SUMO network with its demand. Try it with --sim sumo.
version: 1
road: ../sumo/avenue.net.xml
demand: ../sumo/avenue.rou.xml
link: {delay: 0.1}
