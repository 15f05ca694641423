# Parameters for fleet.launch.py. The robots, the goals and the rate are in the scenario: see
# scenario.yaml beside this file.
/**:
  ros__parameters:
    # The pace of simulated time: 1 is real time, and 0 is as fast as the nodes can go. The plant
    # waits for the filter on every tick, so the pace never changes the result.
    real_time_factor: 1.0

    # The certifier refuses to use a state that is older than this, in simulated seconds.
    state_timeout: 0.5
