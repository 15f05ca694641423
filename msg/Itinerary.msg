# One robot's timed route. Lengths are in m, and times in s on the filters' clock.

string name
uint32 revision      # of the first timetable that has it
float64[] stops      # x, y, arrival and departure of each point
float64 entry        # how far from the first point the robot may be until it leaves there
Goal goal            # empty for a robot that is only parked
float64 arrival      # from when it is in that goal for good

float64[6] setting   # these two give the robot's gait; see ptcbf_ros/deadlines/timetables/gait.py
uint32 choice
float64[] discs      # x, y, radius, begin and end of each disc that holds the robot
