/**:
  ros__parameters:
    dispatch: true
    fleet.enabled: true
    map.enabled: true
    keep_curvature: true
    topics.state: platform/odom
