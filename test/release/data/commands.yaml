# What the manual of release 0.2.0 documents.
flags:
  run: {--help: false, --deadline: true, --seed: true, --filters: true, --json: false, --csv: true,
    --plot: true}
  simulate: {--help: false, --deadline: true, --seed: true, --filters: true, --json: false, --csv: true,
    --plot: true}
  certify: {--help: false, --deadline: true, --seed: true, --filters: true, --json: false, --plot: true}
  replay: {--help: false, --params-file: true, --command-topic: true, --odom-topic: true, --json: false,
    --csv: true, --plot: true, --namespace: true}
  calibrate: {--help: false, --params-file: true, --namespace: true, --command-topic: true,
    --odom-topic: true, --json: false, --plot: true}
  init: {--help: false}
  paper: {--help: false, --out: true}
  node: {--ros-args: true, --help: false}
json:
  certify:
    t_min: number or null
    feasible: boolean
    reason: string
    covers_interference: boolean
    robots:
    - name: string
      deadline: number
      feasible: boolean
      reason: string
      t_min: number or null
      r0: number
      sigma_min: number or null
      method: string
      assumptions: [string]
      ignores: [string]
      unknown: boolean
      margin: number
      worst_state: [number]
      gap: number or null
  simulate:
    deadline_met: boolean
    safe: boolean
    covers_interference: boolean
    step_time_us: {median: number, p99: number}
    robots:
    - name: string
      deadline_met: boolean
      diverged: boolean
      safe: boolean
      min_separation: number or null
      min_clearance: number or null
      ticks: {passed: integer, corrected: integer, deadline_at_risk: integer, deadline_yielded: integer,
        deadline_missed: integer, unsafe: integer, stopped: integer}
      deadline: number or null
      arrival: number or null
      depth: number or null
      t_min: number or null
      certified: boolean or null
  replay:
    commands: integer
    modified: integer
    between: integer
    reasons: {'*': integer}
    topics: [string]
    notes: [string]
  calibrate:
    parameters:
      limits: [number]
      min_limits: [number]
      acceleration_limits: [number]
      deceleration_limits: [number]
      delay: number
      disturbance: [number]
      state_error: [number]
    missing: [string]
    fit: {dead_time: number, motor_lag: number, gains: [number]}
    duration: number
    topics: [string]
    notes: [string]
  people:
    nearest: number or null
    touched: [integer]
    driven_into: [integer]
    too_fast: [integer]
