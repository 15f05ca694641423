"""The nodes' parameters, without ROS, so that a replay reads them just as a node does."""
