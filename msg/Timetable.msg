# One backup plan for a whole fleet, and the certifier's answer to the filters' latest requests.

std_msgs/Header header   # the time that it was made for, and the frame that the fleet shares
uint32 number            # it counts the certifier's answers; one that is sent again keeps it
uint32 revision
Itinerary[] itineraries  # empty if there is no timetable

string[] names           # the robots whose standings were taken into account
uint32[] tickets         # for each, the ticket that this answers
float64[] arrivals       # for each, its earliest arrival on a new route in s; NaN without one
string[] troubles        # for each, why it is not in its goal in time; empty if it is
