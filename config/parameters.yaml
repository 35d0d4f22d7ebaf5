# The nodes' parameters, at their defaults. Pass a copy with `--params FILE` or `params:=FILE`.
# A line that is commented out has a default that depends on the scenario, or on how the node is started.
# Each comment is also the parameter's description. Only those that say "live" can be set while a node runs.

/**:
  ros__parameters:
    use_sim_time: true

    # Sensors. Where TF joins the frames, it takes the place of odom_origin, lidar_frame and lidar_mount.
    # The built-in simulator mounts its own likewise.
    # The occupancy node also takes each for one vehicle alone, as NAMESPACE.lidar_mount and so on.
    map_frame: map                # the frame that the road is drawn in
    odom_frame: odom              # without TF, odometry in this frame is taken as relative to odom_origin
    odom_origin: [0.0, 0.0, 0.0]  # x, y and yaw in the map
    centre_offset: 0.0            # m from the point that odometry follows, forward to the body's centre
    lidar_frame: lidar            # without TF, a scan has to be in this frame
    lidar_mount: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]  # x, y, z, roll, pitch and yaw from the point that odometry follows

    # A vehicle's nodes. What a scenario says of the vehicle is passed on from there.
    # vehicle: v1             # its name; by default its namespace
    # manager: /              # the namespace of its manager
    # length: 4.5             # m
    # width: 1.8              # m
    # acceleration: 2.6       # m/s²
    # braking: 4.5            # m/s² that it can always brake at
    # emergency_braking: 8.0  # m/s² at which it brakes for a hazard, and when its commands cease
    # cornering: 3.0          # m/s² sideways
    # top_speed: 100.0        # m/s
    # jerk: 4.0               # m/s³ in ordinary driving, which then brakes at 4 m/s² at most; 0 is no limit
    # hardest_braking: 0.0    # m/s² that only a crash exceeds, for close following; 0 if it may stop at once
    # rail_cornering: 0.0     # m/s² sideways for a vehicle that SUMO steers; 0 is no limit
    # kind: car               # such as car or bus; rules may read it
    # emergency: false        # whether it claims to be an emergency vehicle
    # destination: b18        # the waypoint that the plan node plans for
    # reverses: false         # whether it backs up when told to; for the plan node, the driver and the adapter

/**/manager:
  ros__parameters:
    journal: ""            # its file; by default journal.sqlite in the run's folder
    patience: 2.0          # s without a report, or without moving, before others plan around a vehicle; live
    signal_hold: 15.0      # s for which an arc stays open for late vehicles, while traffic moves; live
    central_budget: 2.0    # s for the traffic authority's plan for all vehicles; live
    stranger_horizon: 3.0  # s ahead for which vehicles are kept out of the way of a moving object; live
    occupancy_lost_after: 1.0  # s after which the occupancy is stale, and every vehicle is stopped
    most_overtakers: 2     # vehicles that were due later at a junction, and may be put before one to save time
    keep_junctions_clear: true  # wait outside a junction until the vehicles in the way are making room
    min_green: 4.0         # s for which a phase of adaptive signals lasts at least
    longest_wait: 45.0     # s after which the first vehicle at a stop line gets its green, whatever else is coming
    close_following: true  # grant space that a vehicle is sure to leave in time; if false, only what it has left
    # alone: true          # with a scenario that lists no vehicle, do without other roadside nodes; launch sets false

/**/decision:
  ros__parameters:
    # plans: standard        # the plan file: a path, or a name in config/agents; it overrides the scenario's `agent`
    verify: true             # refuse to start on a plan file that fails its properties
    sensors_lost_after: 0.5  # s after which a scan, a pose or the human's readiness is stale
    escalate_after: 4.0      # s within which an unanswered request to take over becomes urgent
    stop_after: 10.0         # s from that request until the minimum-risk stop
    wait_for_driver: false   # after a red or orange hazard, wait for the human instead of carrying on
    # trace: false           # publish decision_trace, which replay --check needs; --record turns it on

/**/driver:
  ros__parameters:
    reaction: 0.25            # s from a pose until the brakes act; older odometry means stop
    decision_lost_after: 0.5  # s of silence from the agent that mean stop
    manager_lost_after: 1.0   # s of silence from the manager that mean stop
    slow_share: 0.4           # of the speed limit, when the agent says slow; live
    # eases_in: false         # if it comes rolling, it has room to stop within its limit on jerk; true in simulation
    # run_off: 0.0            # m that it drives on beyond its destination, in a world where it does not vanish

# /**/client:
    # It also takes the driver's parameters, and command_type.
    # tolerance: 0.6          # m that the vehicle may be from its path; by default a third of its width
    # needs_agent: false      # stand until a decision node is heard; one that has been heard is always obeyed
    # wheelbase: 2.7          # m, to read the steering angle of an Ackermann command; by default 0.6 of the length

# /**/adapter:
    # odom_topic: odom        # where the vehicle's odometry is; {vehicle} stands for its name
    # scan_topic: scan        # where its laser scans are
    # cloud_topic: ""         # where its point clouds are, if it has those in place of scans
    # command_topic: cmd_vel  # where its wheels take their commands
    # command_type: geometry_msgs/msg/Twist  # or TwistStamped, or ackermann_msgs/msg/AckermannDrive or ...Stamped
    # override_topic: ""      # a latched std_msgs/Bool that is true while a human drives
    # full_steering: 1.2217   # rad at the wheels for a steering command of 1, in CARLA

# /**/observer:
    # vehicle_type: vehicle.audi.a2  # the blueprint of the vehicles that it puts into CARLA

/**/simulator:
  ros__parameters:
    real_time_factor: 1.0  # at most; the simulator waits for nodes that fall behind; live
