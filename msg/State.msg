# The state of a model that no standard message fits. For the car it is [speed, gap].

std_msgs/Header header
float64[] values
