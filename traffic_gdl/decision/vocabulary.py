"""The percepts and actions that plan files and properties can name. docs/agent.md explains each."""

RED, ORANGE, YELLOW = "unavoidable_obstacle", "harsh_environment", "avoidable_obstacle"
LEVELS = (RED, ORANGE, YELLOW)  # the gravest first

READY, AT_WHEEL = "human_controller_ready", "human_at_wheel"
STANDING, MOTORWAY, WAIT, TIME_UP = "standing", "on_motorway", "wait_for_driver", "time_up"
SENSED = (*LEVELS, READY, AT_WHEEL, STANDING, MOTORWAY, WAIT, TIME_UP)

# The handover logic works these out from what is sensed.
IN_CONTROL, HUMAN_LOST = "human_in_control", "human_lost"
REQUEST_STAGES = ("request_open", "request_urgent", "request_expired")

PERCEPTS = (*SENSED, IN_CONTROL, HUMAN_LOST, *REQUEST_STAGES)

REQUEST = "request_handover"
FLAGS = {
    "brakes": "brake",
    "stop": "stop",
    "slow_speed": "slow",
    "sound_alarm": "alarm",
    REQUEST: "handover",
    "escalate_request": "urgent",
}
"""The field of a decision that each action sets, which is also the name of its event."""

ACTIONS = (*FLAGS, "keep_control")
