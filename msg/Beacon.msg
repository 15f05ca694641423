# What a filter that has one robot tells the others on each tick; see docs/fleets.md.

std_msgs/Header header  # when the state held, and the frame that the fleet shares
string name
uint64 sender           # drawn when the filter starts
uint64 sequence         # it counts the sender's beacons

# Under its stop command, the robot's centre stays on the segment from position to rest.
float64[2] position     # m
float64[2] rest
float64 radius          # m. Two segments keep the sum of their radii apart.
float64[2] heading_for  # where its present command would take it by its watchdog

# In t seconds, under any commands, the segment moves by at most speed t + acceleration t^2 / 2.
float64 speed
float64 acceleration
float64 period          # s for which it may hold a command, with its jitter
float64 watchdog        # s for which it may go on moving if its filter dies
float64 timeout         # s for which it may move after the last beacon that most of the fleet heard

# For steering round each other. No guarantee rests on these.
float64[2] intent       # the velocity that it would have on its own, in m/s
float64 trip            # s for which that holds; it may be infinite
bool pressing           # it is asking for a way
bool yielding           # it has the time to make way

string[] known          # the robots that it knows of, other than those that have left
float64[] heard         # for each, the stamp of its latest beacon in s; NaN if there is none
bool leaving            # the filter is shutting down, and has stopped its robot
