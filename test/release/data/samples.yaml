# Recorded from release 28ae36d.
msg.Beacon:
  cdr: !!binary |
    AAEAAAMAAAAEAAAACQAAAGZyYW1lX2lkACD/iAUAAABuYW1lAAAAAEAeIIkHAAAAAAAAAAgAAAAA
    AAAAAAAAAACAIkAAAAAAAAAjwAAAAAAAgCRAAAAAAAAAJcAAAAAAAAAnQAAAAAAAgChAAAAAAAAA
    KcAAAAAAAAArQAAAAAAAAC1AAAAAAAAAL0AAAAAAAIAwQAAAAAAAgDFAAAAAAABAMkAAAAAAAIAy
    wAAAAAAAgDNAAAEAAAIAAAAGAAAAa25vd24AAAADAAAAw6kAAAIAAAAAAAAAAEA3QAAAAAAAgDfA
    AA==
  values:
    header:
      stamp: {sec: 3, nanosec: 4}
      frame_id: frame_id
    name: name
    sender: 7
    sequence: 8
    position: [9.25, -9.5]
    rest: [10.25, -10.5]
    radius: 11.5
    heading_for: [12.25, -12.5]
    speed: 13.5
    acceleration: 14.5
    period: 15.5
    watchdog: 16.5
    timeout: 17.5
    intent: [18.25, -18.5]
    trip: 19.5
    pressing: false
    yielding: true
    known: [known, "\xE9"]
    heard: [23.25, -23.5]
    leaving: false
msg.Certificate:
  cdr: !!binary |
    AAEAAAFVAAAHAAAAcmVhc29uAAAAAAAAAAAMQAAAAAAAABJAAAAAAAAAFkAHAAAAbWV0aG9kAAAC
    AAAADAAAAGFzc3VtcHRpb25zAAMAAADDqQAAAgAAAAgAAABpZ25vcmVzAAMAAADDqQABAAAAAAAA
    JUACAAAAAAAAAAAAAAAAgCZAAAAAAAAAJ8AAAAAAAAApQA==
  values:
    feasible: true
    reason: reason
    t_min: 3.5
    r0: 4.5
    sigma_min: 5.5
    method: method
    assumptions: [assumptions, "\xE9"]
    ignores: [ignores, "\xE9"]
    unknown: true
    margin: 10.5
    worst_state: [11.25, -11.5]
    gap: 12.5
msg.Command:
  cdr: !!binary |
    AAEAAAMAAAAEAAAACQAAAGZyYW1lX2lkAHN1cAIAAABfZmFzAAAAAAAAGUAAAAAAAAAawA==
  values:
    header:
      stamp: {sec: 3, nanosec: 4}
      frame_id: frame_id
    values: [6.25, -6.5]
msg.Goal:
  cdr: !!binary |
    AAEAAAIAAABwwjCJAAAAAAAA9D8AAAAAAAD4vwAAAAAAAARACQAAAGZyYW1lX2lkAL9niQAAAAAA
    ABJABQAAAHlhbWwA
  values:
    center: [1.25, -1.5]
    radius: 2.5
    frame_id: frame_id
    headway: 4.5
    yaml: yaml
msg.Schedule:
  cdr: !!binary |
    AAEAAAUAAAB0eXBlAAAAAHNpZGwAAAAAAAAEQAAAAAAAAAxAAAAAAAAAEkA=
  values: {type: type, power: 2.5, steepness: 3.5, offset: 4.5}
msg.State:
  cdr: !!binary |
    AAEAAAMAAAAEAAAACQAAAGZyYW1lX2lkAHN1cAIAAABfZmFzAAAAAAAAGUAAAAAAAAAawA==
  values:
    header:
      stamp: {sec: 3, nanosec: 4}
      frame_id: frame_id
    values: [6.25, -6.5]
msg.Tube:
  cdr: !!binary |
    AAEAAAMAAAAEAAAACQAAAGZyYW1lX2lkAAAMQAYAAAByb2JvdAAHAAcAAAByZWFzb24AAQABAAAC
    AAAAAAAAAAAAKUAAAAAAAAArQAAAAAAAAC1AAAAAAAAAL0AAAAAAAIAwQAAAAAAAgDFAAAAAAACA
    MkAAAAAAAIAzQAAAAAAAgDRAAAAAAACANUAAAAAAAIA2QA==
  values:
    header:
      stamp: {sec: 3, nanosec: 4}
      frame_id: frame_id
    robot: robot
    status: 7
    reason: reason
    has_goal: true
    certified: false
    missed: true
    h: 12.5
    r: 13.5
    r_rate: 14.5
    h_plus_r: 15.5
    authority: 16.5
    margin: 17.5
    time_left: 18.5
    earliest_arrival: 19.5
    time_to_spare: 20.5
    correction: 21.5
    solve_time: 22.5
srv.Certify.Request:
  cdr: !!binary |
    AAEAAAYAAAByb2JvdAAAAAIAAAAAAAAAAAAKQAAAAAAAAAzAAAAAAAAAEkAJAAAAZnJhbWVfaWQA
    HN8sAAAAAAAAGkAFAAAAeWFtbAB/AACACxUkAAAAAAAAIUAFAAAAdHlwZQBVAACgaz+JAAAAAAAA
    J0AAAAAAAAApQAAAAAAAACtAAgAAAJBHAYkAAAAAAIAsQAAAAAAAAC3A
  values:
    robot: robot
    goal:
      center: [3.25, -3.5]
      radius: 4.5
      frame_id: frame_id
      headway: 6.5
      yaml: yaml
    deadline: 8.5
    schedule: {type: type, power: 11.5, steepness: 12.5, offset: 13.5}
    state: [14.25, -14.5]
srv.Certify.Response:
  cdr: !!binary |
    AAEAAAFVAAAIAAAAbWVzc2FnZQAAAAAABwAAAHJlYXNvbgDAAAAAAAAAGkAAAAAAAAAeQAAAAAAA
    ACFABwAAAG1ldGhvZAAAAgAAAAwAAABhc3N1bXB0aW9ucwADAAAAw6kAZQIAAAAIAAAAaWdub3Jl
    cwADAAAAw6kAAAAAAAAAACtAAgAAAJBHAYkAAAAAAIAsQAAAAAAAAC3AAAAAAAAAL0A=
  values:
    success: true
    message: message
    certificate:
      feasible: false
      reason: reason
      t_min: 6.5
      r0: 7.5
      sigma_min: 8.5
      method: method
      assumptions: [assumptions, "\xE9"]
      ignores: [ignores, "\xE9"]
      unknown: false
      margin: 13.5
      worst_state: [14.25, -14.5]
      gap: 15.5
srv.ClearGoal.Request:
  cdr: !!binary |
    AAEAAAYAAAByb2JvdAA=
  values: {robot: robot}
srv.ClearGoal.Response:
  cdr: !!binary |
    AAEAAAFVAAAIAAAAbWVzc2FnZQA=
  values: {success: true, message: message}
srv.SetGoal.Request:
  cdr: !!binary |
    AAEAAAYAAAByb2JvdAAAAAIAAAAAAAAAAAAKQAAAAAAAAAzAAAAAAAAAEkAJAAAAZnJhbWVfaWQA
    q6uHAAAAAAAAGkAFAAAAeWFtbABVAACQRUyJAAAAAAAAIUAFAAAAdHlwZQBVAAAwyyKJAAAAAAAA
    J0AAAAAAAAApQAAAAAAAACtAAA==
  values:
    robot: robot
    goal:
      center: [3.25, -3.5]
      radius: 4.5
      frame_id: frame_id
      headway: 6.5
      yaml: yaml
    deadline: 8.5
    schedule: {type: type, power: 11.5, steepness: 12.5, offset: 13.5}
    best_effort: false
srv.SetGoal.Response:
  cdr: !!binary |
    AAEAAAFVAAAIAAAAbWVzc2FnZQAAAAAABwAAAHJlYXNvbgDAAAAAAAAAGkAAAAAAAAAeQAAAAAAA
    ACFABwAAAG1ldGhvZAAAAgAAAAwAAABhc3N1bXB0aW9ucwADAAAAw6kAZQIAAAAIAAAAaWdub3Jl
    cwADAAAAw6kAAAAAAAAAACtAAgAAAJBHAYkAAAAAAIAsQAAAAAAAAC3AAAAAAAAAL0A=
  values:
    success: true
    message: message
    certificate:
      feasible: false
      reason: reason
      t_min: 6.5
      r0: 7.5
      sigma_min: 8.5
      method: method
      assumptions: [assumptions, "\xE9"]
      ignores: [ignores, "\xE9"]
      unknown: false
      margin: 13.5
      worst_state: [14.25, -14.5]
      gap: 15.5
action.ReachGoal.Goal:
  cdr: !!binary |
    AAEAAAYAAAByb2JvdAAAAAIAAAAAAAAAAAAKQAAAAAAAAAzAAAAAAAAAEkAJAAAAZnJhbWVfaWQA
    q6uHAAAAAAAAGkAFAAAAeWFtbABVAACQRUyJAAAAAAAAIUAFAAAAdHlwZQBVAAAwyyKJAAAAAAAA
    J0AAAAAAAAApQAAAAAAAACtAAAE=
  values:
    robot: robot
    goal:
      center: [3.25, -3.5]
      radius: 4.5
      frame_id: frame_id
      headway: 6.5
      yaml: yaml
    deadline: 8.5
    schedule: {type: type, power: 11.5, steepness: 12.5, offset: 13.5}
    best_effort: false
    stay: true
action.ReachGoal.Result:
  cdr: !!binary |
    AAEAAAFVAAAIAAAAbWVzc2FnZQAAAAAABwAAAHJlYXNvbgDAAAAAAAAAGkAAAAAAAAAeQAAAAAAA
    ACFABwAAAG1ldGhvZAAAAgAAAAwAAABhc3N1bXB0aW9ucwADAAAAw6kAZQIAAAAIAAAAaWdub3Jl
    cwADAAAAw6kAAAAAAAAAACtAAgAAAJBHAYkAAAAAAIAsQAAAAAAAAC3AAAAAAAAAL0A=
  values:
    outcome: 1
    message: message
    certificate:
      feasible: false
      reason: reason
      t_min: 6.5
      r0: 7.5
      sigma_min: 8.5
      method: method
      assumptions: [assumptions, "\xE9"]
      ignores: [ignores, "\xE9"]
      unknown: false
      margin: 13.5
      worst_state: [14.25, -14.5]
      gap: 15.5
action.ReachGoal.Feedback:
  cdr: !!binary |
    AAEAAAQAAAAFAAAACQAAAGZyYW1lX2lkAAAAAAYAAAByb2JvdAAIAAcAAAByZWFzb24AAAEAAAAA
    ACFAAAAAAAAAK0AAAAAAAAAtQAAAAAAAAC9AAAAAAACAMEAAAAAAAIAxQAAAAAAAgDJAAAAAAACA
    M0AAAAAAAIA0QAAAAAAAgDVAAAAAAACANkAAAAAAAIA3QAAAAAAAgDhA
  values:
    tube:
      header:
        stamp: {sec: 4, nanosec: 5}
        frame_id: frame_id
      robot: robot
      status: 8
      reason: reason
      has_goal: false
      certified: true
      missed: false
      h: 13.5
      r: 14.5
      r_rate: 15.5
      h_plus_r: 16.5
      authority: 17.5
      margin: 18.5
      time_left: 19.5
      earliest_arrival: 20.5
      time_to_spare: 21.5
      correction: 22.5
      solve_time: 23.5
    distance: 24.5
