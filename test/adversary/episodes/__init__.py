"""Runs in a room, in which scans arrive, and goals, parameters and the localisation change.

Collisions and limits are judged, and deadlines are not. A case has these keys, beside those that
`adversary.cases` lists:

world        the room and what stands in it; see `World`
scanners     for each robot, its true laser or None; see `Scanner`
events       each has a `tick`, and either a robot's new `goal` (None clears it) or `parameters`
localiser    if present, how the odometry's frame is placed in the map; see `Localiser`
node         if present, the node's own handler of messages runs in place of `Filter`
needs goal   if present, a run in which no goal is taken does not count

These modules draw the cases:

    draft       what the families share
    fleets      the families `bystanders`, `bodies` and `fleet_lasers`
    scans       `swept` and `unseen`
    changes     `live`
    buildings   `localised`

And these run them:

    world       the true shapes, their ranges and their map
    contacts    the margins between an outline and those shapes
    scanner     a laser whose beams take time
    localiser   an odometry frame, and wrong fixes of it
    node        the filter under live changes
    episode     the loop
"""
