# How the tube closes. Naming a schedule selects the paper's construction.

# "linear", "polynomial" or "exponential". Empty: the robot's configured schedule, or, if it
# has none, the product's own tube.
string type

float64 power      # polynomial only; 0 selects the default, 2
float64 steepness  # exponential only; 0 selects the default, 3
float64 offset     # the tube ends this far inside the goal, in the units of h
