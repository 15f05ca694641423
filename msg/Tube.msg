# What the filter did for one robot on one tick.

uint8 PASSED=0            # the planner's command went through unchanged
uint8 CORRECTED=1         # it was changed, and every constraint holds
uint8 DEADLINE_AT_RISK=2  # it is not certified from here, or the robot was pushed
uint8 DEADLINE_YIELDED=3  # the tube gave way to collision avoidance
uint8 DEADLINE_MISSED=4   # the deadline has passed and the robot is outside its goal
uint8 UNSAFE=5            # the robot, or its braking path, is inside a clearance
uint8 STOPPED=6           # a fault: the stop command was sent

std_msgs/Header header
string robot
uint8 status              # the highest that applies
string reason

bool has_goal
bool certified            # the deadline is certified, as far as this tick shows
bool missed               # the robot has been outside its goal at or after the deadline

# NaN without a goal or without a usable state.
float64 h                 # the tube's barrier; h >= 0 implies that the robot is in its goal.
                          # With the default tube, h and r are in seconds.
float64 r                 # the relaxation
float64 r_rate            # dr/dt
float64 h_plus_r          # not negative inside the tube
float64 authority         # the highest dh/dt within the input limits
float64 margin            # authority + r_rate
float64 time_left         # s; negative after the deadline
float64 earliest_arrival  # s from now, as proved: 0 in the goal, and infinite if there is no proof.
                          # NaN with the paper's construction.
float64 time_to_spare     # s: time_left, or 0 after the deadline, less earliest_arrival

float64 correction        # norm of (safe command - nominal command); NaN without a nominal one
float64 solve_time        # s of wall time for the whole step, from state to checked command
