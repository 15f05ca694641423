# The state of a model that no standard message fits. For the car: [speed in m/s, gap in m].

std_msgs/Header header
float64[] values
