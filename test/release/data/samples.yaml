# Messages as bags of releases 0.1.0 and 0.2.0 hold them.
msg.Command:
  cdr: !!binary |
    AAEAAAMAAAAEAAAACQAAAGZyYW1lX2lkAHN1cAIAAABfZmFzAAAAAAAAGUAAAAAAAAAawA==
  values:
    header:
      stamp: {sec: 3, nanosec: 4}
      frame_id: frame_id
    values: [6.25, -6.5]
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
