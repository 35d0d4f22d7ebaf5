# The nodes' parameters, at their defaults. Pass a copy with `--params FILE` or `params:=FILE`.
# What a scenario says of a vehicle (its name, destination, size and limits) is passed on from there.
# docs/simulators.md has those of the adapter, which stands between driver and wheels in other simulators.

/**:
  ros__parameters:
    use_sim_time: true

    # Sensors, for the occupancy, decision and driver nodes. The built-in simulator mounts its own likewise.
    # The occupancy node also takes each for one vehicle alone, as NAMESPACE.lidar_mount and so on.
    map_frame: map                # odometry in this frame is taken as it is
    odom_frame: odom              # odometry in this frame is taken as relative to odom_origin
    odom_origin: [0.0, 0.0, 0.0]  # x, y and yaw in the map
    centre_offset: 0.0            # m from the point that odometry follows, forward to the body's centre
    lidar_frame: lidar
    lidar_mount: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]  # x, y, z, roll, pitch and yaw from that same point

/manager:
  ros__parameters:
    journal: ""            # its file; by default journal.sqlite in the run's folder
    patience: 2.0          # s without a report, or without moving, before others plan around a vehicle
    signal_hold: 15.0      # s for which an arc stays open for late vehicles, while traffic moves
    central_budget: 2.0    # s for the traffic authority's plan for all vehicles
    stranger_horizon: 3.0  # s ahead for which vehicles are kept out of the way of a moving object
    occupancy_lost_after: 1.0  # s after which the occupancy is stale, and every vehicle is stopped
    most_overtakers: 2     # vehicles that were due later at a junction, and may be put before one to save time
    keep_junctions_clear: true  # wait outside a junction until the vehicles in the way are making room

/*/decision:
  ros__parameters:
    # plans: standard        # the plan file: a path, or a name in config/agents; it overrides the scenario's `agent`
    verify: true             # refuse to start on a plan file that fails its properties
    sensors_lost_after: 0.5  # s after which a scan, a pose or the human's readiness is stale
    escalate_after: 4.0      # s within which an unanswered request to take over becomes urgent
    stop_after: 10.0         # s from that request until the minimum-risk stop
    wait_for_driver: false   # after a red or orange hazard, wait for the human instead of carrying on
    # trace: false           # publish decision_trace, which replay --check needs; --record turns it on

/*/driver:
  ros__parameters:
    reaction: 0.25            # s from a pose until the brakes act; older odometry means stop
    decision_lost_after: 0.5  # s of silence from the agent that mean stop
    manager_lost_after: 1.0   # s of silence from the manager that mean stop
    slow_share: 0.4           # of the speed limit, when the agent says slow
    # reverses: false         # whether it obeys a course that backs up; the plan node and the adapter have it too

/simulator:
  ros__parameters:
    real_time_factor: 1.0  # at most; the simulator waits for nodes that fall behind
