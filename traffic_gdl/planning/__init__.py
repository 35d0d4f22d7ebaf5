"""Traffic as a game: plans, the referee, the planners and proofs. All of them run on the rule file."""
