# What is proved about one robot's deadline.

bool feasible          # the verdict: true when the deadline is certified
string reason
float64 t_min          # s; every deadline from here up is certified; infinite where there is none
float64 r0             # initial relaxation of the tube, in the units of h
float64 sigma_min      # lower bound on the authority, in units of h per s; NaN where there is none
string method
string[] assumptions
string[] ignores       # hazards that the proof leaves out: "obstacles", "other robots",
                       # "sensed obstacles", "safety barriers", "the planner's commands"

bool unknown           # neither a T_min nor its absence could be proved
float64 margin         # local feasibility at the start: authority + dr/dt; see Tube.msg
float64[] worst_state  # the state with the least authority that was found; may be empty
float64 gap            # that state's authority, less sigma_min; NaN where there is none
