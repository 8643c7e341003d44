"""What a run is asked for: the options, the cost, the device and the goal of each stage."""
