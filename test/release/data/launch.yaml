# What the manual of release 0.2.0 documents.
filter.launch.py:
  params_file: {default: config/filter.yaml}
  namespace: {default: ''}
  odom: {default: odom}
  cmd_vel_in: {default: cmd_vel_in}
  cmd_vel: {default: cmd_vel}
  scan: {default: scan}
  cloud: {default: cloud}
  map: {default: map}
  goal_pose: {default: goal_pose}
  tf: {default: /tf}
  tf_static: {default: /tf_static}
  stamped:
    default: ''
    choices: ['', 'False', 'True', 'auto', 'false', 'true']
  autostart:
    default: ''
    choices: ['', 'False', 'True', 'false', 'true']
  use_sim_time:
    default: ''
    choices: ['', 'False', 'True', 'false', 'true']
fleet.launch.py:
  scenario: {default: hexagon}
  deadline: {default: ''}
  seed: {default: ''}
  filters: {default: ''}
  real_time_factor: {default: ''}
  params_file: {default: config/fleet.yaml}
  domain_id: {default: ''}
