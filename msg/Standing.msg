# What a filter that has one robot tells the certifier that makes its fleet's timetable.

std_msgs/Header header  # when the state held, and the frame that the fleet shares
string name
string robot            # its model, limits, size and errors, as a scenario's entry in YAML
float64 body            # m. Two centres keep the sum of these apart.
float64 period          # s
float64 watchdog        # s
float64[] state
float64[] command       # the last one
bool quiet              # that is zero, and so are all that are under way

Goal goal               # a disc; empty for none
float64 due             # s on the filters' clock
bool promised           # a timetable has certified that
string excluded         # why it cannot be in a timetable; empty if it can

Progress progress
uint32 ticket           # it goes up each time that the robot asks for a plan
bool wants              # it needs a new itinerary
uint32 heard            # the number of the last Timetable message that it has taken
