# report_dir is left out, because it is internal.
/**:
  ros__parameters:
    scenario: scenarios/every_model.yaml
    deadline: 30.0
    seed: 2
    filters: central
    stamped: true
    lockstep: true
    real_time_factor: 0.5
