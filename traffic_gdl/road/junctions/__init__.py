"""A road's junctions, found from its lanes. There are two notions of one, for two purposes.

`finding.find_junctions` gives each `Junction` as a whole: its arcs, the lanes that lead in, and every way through with
its turn. It steers a body along every lane and lists the ways, which takes a while on a large map. It knows no lane
changes, and refuses a junction with too many ways. Vehicles with no manager need that much, to judge others by sight.

`waypoints.junctions_of` only says at which waypoints a vehicle should not come to stand. It works on any map, from the
conflicts that the rules need anyway. That is enough for a manager, which knows the path of every vehicle.
`layout.layout_of` groups those waypoints, and names the stop lines and turns for the rules.
"""
