# The command of a model that no standard message fits: its inputs, in order.

std_msgs/Header header
float64[] values
