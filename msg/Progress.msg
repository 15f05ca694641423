# Where a robot is in the fleet's timetable; see docs/timetables.md.

uint32 revision                # of the timetable that it has; 0 for none
uint32 follows                 # the revision of the itinerary that it follows; 0 for none
float64 boards                 # s. It no longer needs those of its discs that have ended by then.
Reservation[<=2] reservations  # the one that it holds, and one that it is asking for
